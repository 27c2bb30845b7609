"""A function's variables at one moment, as a tree that can be put back, or merged with another."""

from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from copy import copy
from functools import partial
from numbers import Real
from types import SimpleNamespace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from quantab.compiler.graph.builder import identity
from quantab.compiler.graph.nodes import Node, Unfusable
from quantab.compiler.tracing.frames import is_written_by_user
from quantab.compiler.tracing.state import Mask, current
from quantab.compiler.tracing.traced import Traced, are_pythons, operand
from quantab.compiler.tracing.values import Rows, Value, broadcast_shape, common_rows, filled_like

UNBOUND = object()
_DEEPEST, _LONGEST = 4, 2000  # of the lists, dicts and objects that are looked into

Path = tuple[Hashable, ...]


class Unsettled:
    """In the place of a value that the data would give two shapes or kinds. It must not be used."""

    def __init__(self, why: str) -> None:
        self._why = why

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise Unfusable(self._why)

    __getattr__ = __getitem__ = __iter__ = __len__ = __bool__ = __call__ = __array__ = refuse
    __float__ = __index__ = __neg__ = __abs__ = __lt__ = __le__ = __gt__ = __ge__ = refuse
    __add__ = __sub__ = __mul__ = __truediv__ = __pow__ = __matmul__ = __array_ufunc__ = refuse
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __eq__ = __ne__ = __hash__ = __next__ = refuse


_DIFFERS = Unsettled("a variable whose shape or kind depends on a test of the data")
_USED_UP = Unsettled("an iterator that is used on both sides of a branch")
_SHARED = "a change to a list or an array that a test of the data chose (a copy can be compiled)"
_GROWS = Unsettled("a list whose length depends on a test of the data")


class Held(NamedTuple):
    """A tuple, list, dict or object, with its contents. A bare table has no `holder`."""

    holder: Any
    items: dict[Hashable, Any]


def frozen(value: Any, depth: int = 0) -> Any:
    if isinstance(value, Iterator):
        return _USED_UP
    if isinstance(value, list | tuple | deque):
        items = dict(enumerate(value)) if len(value) <= _LONGEST else None
    elif isinstance(value, set):
        items = dict(zip(value, value, strict=True))
    else:
        items = value if isinstance(value, dict) else vars(value) if _is_a_record(value) else None
    if items is None or depth >= _DEEPEST or len(items) > _LONGEST:
        return value
    return Held(value, {key: frozen(each, depth + 1) for key, each in items.items()})


def _is_a_record(value: Any) -> bool:
    """A plain object of the user's, whose state is in its attributes."""
    kind = type(value)
    code = getattr(kind.__init__, "__code__", None)
    if code is None or kind.__module__.startswith("quantab."):
        return kind is SimpleNamespace
    return is_written_by_user(code.co_filename) and hasattr(value, "__dict__")


def thawed(tree: Any) -> Any:
    """The value itself, with those contents put back in it."""
    if type(tree) is not Held:
        return tree
    holder, items = tree.holder, {key: thawed(each) for key, each in tree.items.items()}
    if isinstance(holder, tuple):
        is_same = all(each is holder[key] for key, each in items.items())  # type: ignore[call-overload]
        return holder if is_same else getattr(holder, "_make", tuple)(items.values())
    (contents := holder if isinstance(holder, list | deque | set | dict) else vars(holder)).clear()
    if isinstance(contents, list | deque):
        contents.extend(items.values())
    elif isinstance(contents, set):
        contents.update(items)
    else:
        for key, each in items.items():  # a Counter's `update` would add
            contents[key] = each
    return holder


def _are_alike(one: Any, other: Any) -> bool:
    are_held = type(one) is type(other) is Held and type(one.holder) is type(other.holder)
    return are_held and one.items.keys() == other.items.keys()


def _is_same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, Node) and isinstance(other, Node):
        return identity(one) == identity(other)
    if isinstance(one, Real | np.generic | str | frozenset) and type(one) is type(other):
        return bool(one == other)
    return False


def is_numeric(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf"
    return isinstance(value, Traced | Real) or (is_array and value.size > 0)


def changes(before: Any, after: Any, path: Path = ()) -> Iterator[tuple[Path, Any, Any]]:
    """The leaves that differ, and the branches that are not alike."""
    if _are_alike(before, after):
        for key, each in before.items.items():
            yield from changes(each, after.items[key], (*path, key))
    elif not _is_same(before, after):
        yield path, before, after


def leaf_at(tree: Any, path: Path) -> Any:
    for key in path:
        tree = tree.items.get(key, _DIFFERS) if type(tree) is Held else _DIFFERS
    return tree


def replaced(tree: Any, leaves: Mapping[Path, Any], path: Path = ()) -> Any:
    if path in leaves or type(tree) is not Held:
        return leaves.get(path, tree)
    return tree._replace(items={k: replaced(v, leaves, (*path, k)) for k, v in tree.items.items()})


def unsettled(one: Any, other: Any) -> Any:
    """A list stays a list, which may still be added to."""
    is_a_list = type(one) is Held and isinstance(one.holder, list)
    if is_a_list and type(other) is Held and one.holder is other.holder:
        return Held(one.holder, {0: _GROWS})
    return next((each for each in (one, other) if type(each) is Unsettled), _DIFFERS)


def merged(mask: Mask, one: Any, other: Any) -> Any:
    """The first tree where the mask holds, and the other elsewhere."""
    if _is_same(one, other) or other is UNBOUND:
        return one
    if one is UNBOUND:
        return other
    if _are_alike(one, other):
        items = {key: merged(mask, each, other.items[key]) for key, each in one.items.items()}
        if one.holder is other.holder or isinstance(one.holder, tuple):
            return Held(one.holder, items)
        found = Held(copy(one.holder), items)
        for each in (one, other, found):
            current().check_at_end(partial(_is_as_it_was, each), _SHARED)
        return found
    if not (form := form_of(one, other, mask.rows)):
        return unsettled(one, other)
    first, second = form.node_of(one), form.node_of(other)
    is_same = identity(first) == identity(second)
    node = first if is_same else current().graph.apply("choose", mask.node, first, second)
    return form.array_of(node, one, other)


def _is_as_it_was(tree: Held) -> bool:
    return not any(changes(tree, frozen(tree.holder)))


class Form(NamedTuple):
    """That of an array which may hold either of two values."""

    shape: tuple[int, ...]
    rows: Rows
    dtype: np.dtype[Any]

    def node_of(self, value: Any) -> Node:
        return filled_like(self.shape, self.rows, operand(value)).node

    def array_of(self, node: Node, *sources: Any) -> Traced:
        array = Traced.of(Value(node, self.shape, self.rows), self.dtype)
        for each in sources:  # which NumPy would not have copied
            if isinstance(each, Traced) and each.shape:
                array.memory.may_be_shared_with(each.memory)
            elif isinstance(each, np.ndarray) and each.shape:
                is_unchanged = partial(np.array_equal, np.asarray(each), np.array(each), True)
                current().check_at_end(is_unchanged, _SHARED)
                current().check_at_end(lambda: not array.memory.version, _SHARED)
        array.is_pythons = are_pythons(*sources)
        return array


def form_of(one: Any, other: Any, rows: Rows) -> Form | None:
    """`rows` serve if neither is made from the samples. Only a bare number is broadcast."""
    if not is_numeric(one) or not is_numeric(other):
        return None
    try:
        values = [operand(each) for each in (one, other)]
        if len({each.shape for each in values} - {()}) > 1:
            return None
        shape = broadcast_shape(*(each.shape for each in values))
        tracing = current()
        if any(isinstance(e, Value) and e.rows.row != tracing.uniform for e in values):
            rows = common_rows(values, len(shape))
        elif rows.row in (tracing.pooled, tracing.uniform) and tracing.replicates in shape:
            rows = Rows(shape.index(tracing.replicates))
    except Unfusable:  # such as an array that is being filled row by row
        return None
    return Form(shape, rows, np.result_type(*(getattr(e, "dtype", type(e)) for e in (one, other))))
