"""Finds the syntax tree of a function, and compiles another in its place."""

import ast
import dis
import linecache
from collections.abc import Iterator
from copy import deepcopy
from functools import lru_cache
from types import CodeType

_NAME = "_quantab_function"


def tree_of(code: CodeType) -> ast.FunctionDef | None:
    """None if its text cannot be had, or has been edited since it was run."""
    for node in _functions_in("".join(linecache.getlines(code.co_filename))):
        first = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
        if first == code.co_firstlineno and getattr(node, "name", "<lambda>") == code.co_name:
            tree = _bare(deepcopy(node))
            if list(_operands(compiled(tree, code))) == list(_operands(code)):
                return tree
    return None


def compiled(tree: ast.FunctionDef, original: CodeType) -> CodeType:
    """With the original's name, file and free variables."""
    module = ast.parse(f"def outer({', '.join(original.co_freevars)}): pass")
    module.body[0].body = [tree]  # type: ignore[attr-defined]
    code = compile(
        ast.fix_missing_locations(module), original.co_filename, "exec", dont_inherit=True
    )
    for _ in range(2):
        code = next(each for each in code.co_consts if isinstance(each, CodeType))
    return code.replace(co_name=original.co_name)


@lru_cache(maxsize=16)
def _functions_in(text: str) -> list[ast.FunctionDef | ast.Lambda]:
    try:
        nodes = ast.walk(ast.parse(text))
    except SyntaxError:
        return []
    return [node for node in nodes if isinstance(node, ast.FunctionDef | ast.Lambda)]


def _bare(node: ast.FunctionDef | ast.Lambda) -> ast.FunctionDef:
    """Without what is worked out when it is defined: decorators, defaults and annotations."""
    tree = ast.parse(f"def {_NAME}(): pass").body[0]
    assert isinstance(tree, ast.FunctionDef)
    is_lambda, given = isinstance(node, ast.Lambda), node.args
    tree.body = [ast.copy_location(ast.Return(node.body), node)] if is_lambda else node.body  # type: ignore[arg-type, assignment]
    given.defaults, given.kw_defaults = [], [None] * len(given.kwonlyargs)
    for argument in ast.walk(given):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    tree.args = given
    return ast.copy_location(tree, node)


def _operands(code: CodeType) -> Iterator[object]:
    """Its names, constants and operators, which do not depend on what was compiled beside it."""
    named = {*dis.hasname, *dis.haslocal, *dis.hasfree, *dis.hascompare, *dis.hasconst}
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _operands(step.argval)
        elif step.opcode in named or step.opname == "BINARY_OP":
            yield step.argval
