"""Rewrites a function's `if`, `while` and the like as calls to a `Flow`, which can run both ways.

The copy behaves as the original does wherever a test is of plain numbers.
"""

import ast
from copy import deepcopy
from functools import lru_cache
from itertools import count
from types import CodeType
from typing import Any

from quantab.compiler.control.sources import compiled, tree_of

FLOW = "_quantab_Flow"  # under which the copy finds that class among its built-ins

_FUNCTION = """
_flow = _quantab_Flow(lambda: NAMES)
with _flow.join("return"):
    BODY
    _flow.leave(None)
return _flow.result
"""
_IF = """
with _flow.join("if"):
    BODY
"""
_ARM = """
with _flow.arm():
    if _flow.is_open() and _flow.takes(TEST, EXIT):
        BODY
"""
_FOR = """
with _flow.join("break"):
    with _flow.join("end"):
        for TARGET in _flow.turns(ITEMS, SITE, USE):
            with _flow.join("continue"):
                BODY
    ELSE
"""
_WHILE = """
with _flow.join("break"):
    with _flow.join("end"):
        _flow.stay_if(TEST, SITE)
        for _flow.turn in _flow.turns(None, SITE, "unused"):
            with _flow.join("continue"):
                BODY
            _flow.stay_if(TEST, SITE)
    ELSE
"""
_SEQUENCES = "enumerate", "zip"


@lru_cache(maxsize=512)
def rewritten(code: CodeType, file: str) -> CodeType | None:
    """None if it cannot be. The file is given since two files may have equal code."""
    try:
        return compiled(_Rewriter().visit(tree), code) if (tree := tree_of(code)) else None
    except SyntaxError:  # blocks that are nested too deeply
        return None


def _filled(template: str, at: ast.AST, **parts: Any) -> Any:
    """The template's statements, at that node's line, with nodes or constants for its capitals."""

    class Filler(ast.NodeTransformer):
        def visit_Expr(self, node: ast.Expr) -> Any:
            found = parts.get(getattr(node.value, "id", ""))
            return found if isinstance(found, list) else self.generic_visit(node)

        def visit_Name(self, node: ast.Name) -> Any:
            if node.id not in parts:
                return node
            found = parts[node.id]
            return deepcopy(found) if isinstance(found, ast.AST) else ast.Constant(found)

    tree = ast.parse(template)
    for node in ast.walk(tree):
        ast.copy_location(node, at)
    return Filler().visit(tree).body


def _expression(template: str, at: ast.AST, **parts: Any) -> ast.expr:
    found: ast.expr = _filled(template, at, **parts)[0].value
    return found


def _holds(nodes: Any, *kinds: type) -> bool:
    return any(isinstance(each, kinds) for node in nodes for each in ast.walk(node))


def _leaves(block: list[ast.stmt]) -> bool:
    return any(isinstance(each, ast.Break | ast.Return) for each in block[-1:])


def _names_in(nodes: Any) -> set[str]:
    return {each.id for node in nodes for each in ast.walk(node) if isinstance(each, ast.Name)}


def _use_of(loop: ast.For) -> str:
    """Whether its variable is unused, is read, or says where to slice or to write."""
    own, inside = _names_in([loop.target]), [e for node in loop.body for e in ast.walk(node)]
    writes = [e for e in inside if isinstance(e, ast.Subscript) and isinstance(e.ctx, ast.Store)]
    places = [*(each.slice for each in writes), *(e for e in inside if isinstance(e, ast.Slice))]
    return "place" if own & _names_in(places) else "read" if own & _names_in(inside) else "unused"


class _Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self._sites = count()

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        has_a_finally = any(getattr(each, "finalbody", None) for each in ast.walk(node))
        if has_a_finally or _holds([node], ast.Yield, ast.YieldFrom, ast.Await):
            return node
        given = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
        names = ast.parse(f"[{', '.join(sorted(_names_in(node.body) | given))}]", mode="eval").body
        for each in ast.walk(names):
            ast.copy_location(each, node)
        node.body = _filled(_FUNCTION, node, NAMES=names, BODY=self._block(node.body))
        return node

    def visit_ClassDef(self, node: ast.AST) -> Any:
        return node

    visit_AsyncFunctionDef = visit_ClassDef

    def _block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        found = map(self.visit, statements)
        return [one for each in found for one in (each if isinstance(each, list) else [each])]

    def visit_If(self, node: ast.If) -> Any:
        """An `elif` is one more arm, and so is the `else`."""
        arms: list[ast.stmt] = []
        rest: list[ast.stmt] = [node]
        while len(rest) == 1 and isinstance(arm := rest[0], ast.If):
            leaves = _leaves(arm.body) or _leaves(arm.orelse)
            way_out = (next(self._sites), _leaves(arm.body)) if leaves else None
            test, body, rest = self.visit(arm.test), self._block(arm.body), arm.orelse
            arms += _filled(_ARM, arm.test, TEST=test, EXIT=way_out, BODY=body)
        body = self._block(rest or [ast.Pass()])
        arms += _filled(_ARM, node.test, TEST=True, EXIT=None, BODY=body)
        return _filled(_IF, node.test, BODY=arms)

    def visit_For(self, node: ast.For) -> Any:
        items, use = self.visit(node.iter), _use_of(node)
        if isinstance(items, ast.Call) and getattr(items.func, "id", "") in _SEQUENCES:
            items.args, items.func = [items.func, *items.args], _expression("_flow.items", items)
        blocks = {"BODY": self._block(node.body), "ELSE": self._block(node.orelse)}
        return _filled(
            _FOR,
            node.iter,
            TARGET=node.target,
            ITEMS=items,
            SITE=self._site(node),
            USE=use,
            **blocks,
        )

    def visit_While(self, node: ast.While) -> Any:
        blocks = {"BODY": self._block(node.body), "ELSE": self._block(node.orelse)}
        return _filled(
            _WHILE, node.test, TEST=self.visit(node.test), SITE=self._site(node), **blocks
        )

    def _site(self, node: ast.stmt) -> tuple[int, int]:
        return node.lineno, node.col_offset

    def visit_Break(self, node: ast.Break) -> Any:
        return _filled('_flow.jump("break")', node)

    def visit_Continue(self, node: ast.Continue) -> Any:
        return _filled('_flow.jump("continue")', node)

    def visit_Return(self, node: ast.Return) -> Any:
        return _filled("_flow.leave(VALUE)", node, VALUE=node.value and self.visit(node.value))

    def visit_Raise(self, node: ast.Raise) -> Any:
        return [*_filled("_flow.fail()", node), node]

    def visit_Assert(self, node: ast.Assert) -> Any:
        return self.visit(*_filled("if not TEST: raise AssertionError", node, TEST=node.test))

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        self.generic_visit(node)
        if _holds([node.body, node.orelse], ast.NamedExpr):  # which a lambda would keep to itself
            return node
        template = f"{FLOW}.either(TEST, lambda: FIRST, lambda: SECOND)"
        return _expression(template, node, TEST=node.test, FIRST=node.body, SECOND=node.orelse)

    def visit_BoolOp(self, node: ast.BoolOp) -> Any:
        self.generic_visit(node)
        if _holds(node.values[1:], ast.NamedExpr):
            return node
        template, found = f"{FLOW}.logical(FIRST, lambda: SECOND, IS_OR)", node.values[0]
        for each in node.values[1:]:
            is_or = isinstance(node.op, ast.Or)
            found = _expression(template, node, FIRST=found, SECOND=each, IS_OR=is_or)
        return found

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        self.generic_visit(node)
        is_not = isinstance(node.op, ast.Not)
        return _expression(f"{FLOW}.negated(VALUE)", node, VALUE=node.operand) if is_not else node

    def visit_Compare(self, node: ast.Compare) -> Any:
        """a < b < c is a < b and b < c."""
        if len(node.ops) == 1:
            return self.generic_visit(node)
        names = [f"_{k}" for k in range(len(node.ops) + 1)]
        terms = [ast.Name(each, ast.Load()) for each in names]
        pairs: list[ast.expr] = [
            ast.Compare(a, [op], [b]) for a, op, b in zip(terms, node.ops, terms[1:], strict=False)
        ]
        both = ast.copy_location(ast.BoolOp(ast.And(), pairs), node)
        call: Any = _expression(f"(lambda {', '.join(names)}: BOTH)()", node, BOTH=self.visit(both))
        call.args = list(map(self.visit, [node.left, *node.comparators]))
        return call
