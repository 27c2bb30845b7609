"""One PTX instruction as C. One that is not known, or has a modifier that is not, is an error."""

import re

_TYPE = re.compile(r"[usb](8|16|32|64)|f32|f64|pred")
_SPACES = "global", "local", "shared", "param", "const"
_INFIX = {"add": "+", "sub": "-", "mul": "*", "and": "&", "or": "|", "xor": "^"}
_ROUNDINGS = {"rzi": "trunc", "rni": "rint", "rmi": "floor", "rpi": "ceil"}
_ORDERED = {
    "eq": "==",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "lo": "<",
    "ls": "<=",
    "hi": ">",
    "hs": ">=",
}
_COMPARISONS = {
    **{name: f"{{0}} {sign} {{1}}" for name, sign in _ORDERED.items()},
    "ltu": "!({0} >= {1})",
    "leu": "!({0} > {1})",
    "gtu": "!({0} <= {1})",
    "geu": "!({0} < {1})",
    "ne": "({0} < {1} || {0} > {1})",
    "neu": "{0} != {1}",
    "equ": "!({0} < {1} || {0} > {1})",
    "num": "!isunordered({0}, {1})",
    "nan": "isunordered({0}, {1})",
}
_KNOWN_MODIFIERS = {
    *(*_SPACES, *_ROUNDINGS, *_COMPARISONS, "rn", "ftz", "wide", "to", "nc", "v2", "v4"),
    *("volatile", "sync", "add", "max", "l", "r", "wrap"),
}
# Of the operands, with the C library's suffix for their type.
_OF_REALS = {
    "div": "{0} / {1}",
    "fma": "fma{f}({0}, {1}, {2})",
    "sqrt": "sqrt{f}({0})",
    "rcp": "1 / {0}",
    "abs": "fabs({0})",
    "copysign": "copysign({1}, {0})",
    "neg": "-{0}",
    "min": "least({0}, {1})",
    "max": "-least(-{0}, -{1})",
}
_OF_WHOLE_NUMBERS = {
    "div": "{1} ? {0} / {1} : -1",
    "rem": "{1} ? {0} % {1} : -1",
    "neg": "-{0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "abs": "{0} < 0 ? -{0} : {0}",
    "mad": "{0} * {1} + {2}",
    "popc": "__builtin_popcountll({0})",
    "clz": "{0} ? __builtin_clzll({0}) - 64 + {bits} : {bits}",
}


class Instruction:
    def __init__(self, opcode, operands, raw, line, has_tables):
        """`raw` gives an operand's 64 bits."""
        self._opcode, self._operands, self._raw = opcode, operands, raw
        self._line, self._has_tables = line, has_tables
        self._name, *modifiers = opcode.split(".")
        self._types = [each for each in modifiers if _TYPE.fullmatch(each)]
        self._modifiers = [each for each in modifiers if each not in self._types]
        self._type = self._types[-1] if self._types else "pred"
        self._bits = 1 if self._type == "pred" else int(self._type[1:])
        self._is_real = self._type[0] == "f"

    def code(self):
        known = set(self._modifiers) <= _KNOWN_MODIFIERS
        if not known or not (code := getattr(self, f"_do_{self._name}", self._formula)()):
            raise NotImplementedError(f"the PTX instruction {self._opcode}, at line {self._line}")
        return code

    def _get(self, operand, kind=None):
        kind, raw = kind or self._type, self._raw(operand)
        if kind == "f32" and "ftz" in self._modifiers:
            raw = f"flushed({raw})"
        return f"as_{kind}({raw})" if kind[0] == "f" else f"({kind})({raw})"

    def _put(self, value, kind=None):
        kind = kind or self._type
        value = f"bits_of_{kind}({value})" if kind[0] == "f" else f"({kind})({value})"
        if kind == "f32" and "ftz" in self._modifiers:
            value = f"flushed({value})"
        return f"{self._raw(self._operands[0])} = {value};"

    @property
    def _inputs(self):
        return [self._get(each) for each in self._operands[1:]]

    @property
    def _as_bits(self):
        return self._type.replace("f", "u")

    def _formula(self):
        formulas = _OF_REALS if self._is_real else _OF_WHOLE_NUMBERS
        if "wide" in self._modifiers or "hi" in self._modifiers:
            return self._long_product()
        if self._name in _INFIX:
            return self._put(f" {_INFIX[self._name]} ".join(self._inputs))
        if self._name in formulas:
            words = {"f": "f" * (self._type == "f32"), "bits": self._bits}
            return self._put(formulas[self._name].format(*self._inputs, **words))
        return None

    def _long_product(self):
        wide, (a, b, *_) = f"{self._type[0]}{2 * self._bits}", self._inputs
        if self._name == "mul" and "hi" in self._modifiers:
            return self._put(f"({wide}){a} * {b} >> {self._bits}")
        addends = [self._get(each, wide) for each in self._operands[3:]]
        return "wide" in self._modifiers and self._put(
            " + ".join([f"({wide}){a} * {b}", *addends]), wide
        )

    def _do_ret(self):
        return "return;"

    def _do_bar(self):
        return self._modifiers == ["sync"] and "barrier();"

    def _do_trap(self):
        return f'fail("a trap", 0, {self._line});'

    def _do_not(self):
        return self._put(("!" if self._type == "pred" else "~") + self._inputs[0])

    def _do_setp(self):
        is_plain = len(self._operands) == 3 and "|" not in self._operands[0]
        return is_plain and self._put(
            _COMPARISONS[self._modifiers[0]].format(*self._inputs), "pred"
        )

    def _do_selp(self):
        yes, no, test = map(self._raw, self._operands[1:])
        return self._put(f"{test} ? {yes} : {no}", self._as_bits)

    def _do_mov(self):
        (to, source), half = self._operands, self._bits // 2
        if source.startswith("{"):
            low, high = map(self._raw, _listed(source))
            return self._put(f"(u{half}){low} | (u64){high} << {half}")
        if to.startswith("{"):
            parts = enumerate(map(self._raw, _listed(to)))
            return " ".join(
                f"{r} = (u{half})({self._raw(source)} >> {half * k});" for k, r in parts
            )
        return self._put(self._raw(source), self._as_bits)

    def _do_cvt(self):
        to, (value,) = self._types[0], self._inputs
        if rounding := next(filter(None, map(_ROUNDINGS.get, self._modifiers)), None):
            value = f"{rounding}({value})"
        if self._is_real and to[0] != "f":
            end = f"((s128)1 << {int(to[1:]) - (to[0] == 's')})"
            value = f"saturated({value}, {f'-{end}' if to[0] == 's' else 0}, {end} - 1)"
        return self._put(value, to)

    def _do_cvta(self):
        """Only shared memory has addresses of its own."""
        sign = "-" if "to" in self._modifiers else "+"
        moved = f" {sign} (u64)launched.shared" * ("shared" in self._modifiers)
        return self._put(self._raw(self._operands[1]) + moved)

    def _do_shl(self, sign="<<"):
        by = self._get(self._operands[2], "u32")
        wide = "s128" if self._type[0] == "s" else "u128"
        return self._put(f"({wide}){self._inputs[0]} {sign} ({by} < 64 ? {by} : 64)")

    def _do_shr(self):
        return self._do_shl(">>")

    def _do_shf(self):
        low, high, by = self._inputs
        shift = f"<< ({by} & 31) >> 32" if "l" in self._modifiers else f">> ({by} & 31)"
        return "wrap" in self._modifiers and self._put(f"((u64){high} << 32 | {low}) {shift}")

    def _do_prmt(self):
        return self._put("permuted({}, {}, {})".format(*self._inputs))

    def _do_bfe(self):
        value, start, length = self._inputs
        return self._type[0] == "u" and self._put(f"{value} >> {start} & ones({length})")

    def _do_bfi(self):
        field, value, start, length = self._inputs
        return self._put(
            f"{value} & ~(ones({length}) << {start}) | ({field} & ones({length})) << {start}"
        )

    def _do_ld(self):
        registers = [*map(self._raw, _listed(self._operands[0]))]
        moves = " ".join(f"{each} = at[{k}];" for k, each in enumerate(registers))
        return (
            f"{{ {self._as_bits}* at = {self._place(self._operands[1], len(registers))}; {moves} }}"
        )

    def _do_st(self):
        registers = [*map(self._raw, _listed(self._operands[1]))]
        moves = " ".join(f"at[{k}] = {each};" for k, each in enumerate(registers))
        return (
            f"{{ {self._as_bits}* at = {self._place(self._operands[0], len(registers))}; {moves} }}"
        )

    def _do_atom(self):
        place = f"({self._type}*){self._place(self._operands[1])}"
        given = self._get(self._operands[2])
        if "max" in self._modifiers:
            swap = f"!__sync_bool_compare_and_swap(at, old, {given})"
            raised = (
                f"auto* at = {place}; auto old = *at; while (old < {given} && {swap}) old = *at;"
            )
            return not self._is_real and self._put(f"({{ {raised} old; }})")
        is_known = "add" in self._modifiers and not self._is_real
        return is_known and self._put(f"__sync_fetch_and_add({place}, {given})")

    def _place(self, operand, count=1):
        base, _, offset = operand.strip("[]").partition("+")
        space = next((each for each in self._modifiers if each in _SPACES), "generic")
        address, size = f"{self._raw(base)} + {offset or 0}", count * self._bits // 8
        if space in ("param", "const") or (self._has_tables and "nc" in self._modifiers):
            return f"(void*)({address})"
        return f"in_{space}(t, {address}, {size}, {self._line})"


def _listed(operand):
    return re.findall(r"[^{},\s]+", operand)
