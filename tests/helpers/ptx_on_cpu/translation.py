"""A PTX module as C, with a function for each of its own."""

import re
from typing import NamedTuple

from ptx_on_cpu import syntax
from ptx_on_cpu.instructions import Instruction


class Translation(NamedTuple):
    source: str
    name: str  # of its entry
    parameter_sizes: list[int]
    local_bytes: int
    shared_bytes: int
    most_threads: int  # in a block


def translated(ptx):
    module, functions = _Module(ptx), list(syntax.functions(ptx))
    (entry,) = (each for each in functions if each.is_entry)
    bodies = [module.function(each) for each in functions]
    has_barriers = "bar.sync" in ptx
    launch = (
        "int launch(u32* shape, u64* regions, int count, void** arguments, char* fault) {\n"
        f"  Kernel kernel = {{{c_name(entry.name)}, {module.local_bytes}, {module.shared_bytes}, "
        f"{int(has_barriers)}}};\n"
        "  return run(kernel, shape, regions, count, arguments, fault);\n}"
    )
    heads = [f"{_head(each)};" for each in functions]
    bound = re.search(r"\.maxntid (\d+)", entry.directives)
    return Translation(
        "\n".join(['#include "threads.h"', *module.tables, *heads, *bodies, launch]),
        entry.name,
        [each.size for each in entry.parameters],
        module.local_bytes,
        module.shared_bytes,
        int(bound[1]) if bound else 1024,
    )


def c_name(name):
    return "p_" + name.replace("$", "_")


def _head(function):
    return f"static void {c_name(function.name)}(Thread* t, void** arguments)"


class _Module:
    """No function calls itself, so each has a part of a thread's local memory to itself."""

    def __init__(self, ptx):
        self.local_bytes = self.shared_bytes = 0
        self.tables, self._addresses = [], {}
        for name, size, values in syntax.tables(ptx):
            self.tables.append(
                f"static const _Alignas(16) u8 {c_name(name)}[{size}] = {{{values}}};"
            )
            self._addresses[name] = f"(u64){c_name(name)}"
        for declaration in re.findall(r"^\.shared .*?(?=;)", ptx, re.M):
            self._declare(declaration)

    def function(self, function):
        self._registers = {}
        for place, parameter in enumerate(function.parameters):
            self._addresses[parameter.name] = f"(u64)arguments[{place}]"
        lines = [self._statement(each) for each in function.statements]
        registers = f"u64 r[{len(self._registers) + 1}];"
        return "\n".join([f"{_head(function)} {{", registers, *lines, "}"])

    def _statement(self, statement):
        text = statement.text
        if text in ("{", "}"):
            return text
        if text.endswith(":"):
            return f"{c_name(text)};"
        if text.startswith((".reg", ".pragma")):
            return ""
        if text.startswith("."):
            return self._declare(text)
        guard, opcode, rest = re.fullmatch(r"(?:@(\S+) )?(\S+) ?(.*)", text).groups()
        operands = re.findall(r"\{.*?\}|\(.*?\)|[^,\s]+", rest)
        if opcode in ("bra", "bra.uni"):
            code = f"goto {c_name(operands[0])};"
        elif opcode in ("call", "call.uni"):
            code = self._call(operands)
        else:
            code = Instruction(
                opcode, operands, self._value, statement.line, bool(self.tables)
            ).code()
        if guard:
            return (
                f"if ({'!' * guard.startswith('!')}{self._value(guard.lstrip('!'))}) {{ {code} }}"
            )
        return code

    def _declare(self, text):
        name, size = syntax.variable(text)
        if text.startswith(".local"):
            start = _aligned(self.local_bytes)
            self._addresses[name], self.local_bytes = f"((u64)t->local + {start})", start + size
        elif text.startswith(".shared"):
            start = _aligned(self.shared_bytes)
            self._addresses[name], self.shared_bytes = str(start), start + size
        elif text.startswith(".param"):
            self._addresses[name] = f"(u64){c_name(name)}"
            return f"_Alignas(16) u8 {c_name(name)}[{size}];"
        else:
            raise NotImplementedError(text)
        return ""

    def _call(self, operands):
        (name,) = (each for each in operands if not each.startswith("("))
        given = re.findall(r"[\w$]+", " ".join(each for each in operands if each != name))
        return f"{c_name(name)}(t, (void*[]){{{', '.join([*map(c_name, given), '0'])}}});"

    def _value(self, operand):
        """As 64 bits."""
        if special := re.fullmatch(r"%(n?tid|n?ctaid)\.([xyz])", operand):
            return f"t->{special[1]}[{'xyz'.index(special[2])}]"
        if re.fullmatch(r"0[fd][0-9A-F]+", operand):
            return f"0x{operand[2:]}ull"
        if re.fullmatch(r"-?\d\w*", operand):
            return f"{operand.removesuffix('U')}ull"
        if operand in self._addresses:
            return self._addresses[operand]
        if re.match(r"%(lane|n?warp|n?sm|clock|dynamic|global|grid)", operand):
            raise NotImplementedError(operand)
        return f"r[{self._registers.setdefault(operand, len(self._registers))}]"


def _aligned(size):
    return -(-size // 16) * 16
