"""Loops that end on a test of the data, which each replicate leaves for itself.

A loop runs as Python runs it, until some replicates have left. Its body is then traced once more,
with a `Carry` for each variable that changes, and the kernel repeats that. If the body will not
take such variables, the call is made again, and every turn is traced.
"""

from collections.abc import Generator, Hashable, Iterator
from typing import Any, NamedTuple, NoReturn

import numpy as np

from quantab.compiler.control import variables
from quantab.compiler.control.paths import Ended, Join, Paths, Waiting
from quantab.compiler.control.sequences import ENDLESS, Items, items_of
from quantab.compiler.control.variables import UNBOUND, Form, Held, Path, Unsettled, leaf_at
from quantab.compiler.graph.builder import identity
from quantab.compiler.graph.nodes import Carry, Node, Repeat, Unfusable
from quantab.compiler.tracing.state import Again, Conditions, Mask, Rolling
from quantab.compiler.tracing.values import Rows

MOST_TURNS, MOST_TO_CONVERGE = 10**6, 1000
_MOST_TRACED = 200  # turns of a loop with no end of its own, if each must be traced
_FEW_TURNS, _MOST_PASSES = 4, 7


def turns(paths: Paths, given: Any, site: Hashable, use: str) -> Iterator[Any]:
    """The items for the body to be run on. `given` is None for a `while`."""
    tracing, loop = paths.tracing, paths.innermost("break")
    items = Items(ENDLESS, lambda turn: None) if given is None else items_of(given)
    assert loop
    if items is None:
        yield from given
        return
    key = tracing.frames()[0].f_code.co_filename, site
    may_roll, traced = use != "place" and key not in tracing.lessons.unrolled, 0
    for turn in range(items.length):
        if traced and may_roll and items.length - turn > _FEW_TURNS:
            yield from _Loop(paths, loop, items, turn, key, use == "unused").passes()
        if traced >= _MOST_TRACED and items.length == ENDLESS:
            tracing.require(tracing.graph.constant(0))
            raise Ended
        yield items.at(turn)
        traced += tracing.mask is not loop.first_mask


def _table(items: dict[Any, Any]) -> Held:
    return Held(None, items)


class _Body(NamedTuple):
    scope: int
    step: int  # its first
    carries: dict[Path, Carry]


class _Loop:
    """Its state is a tree, of all that a turn may change."""

    def __init__(
        self, paths: Paths, join: Join, items: Items, turn: int, key: Hashable, is_plain: bool
    ) -> None:
        self._paths, self._join, self._items, self._key = paths, join, items, key
        self._tracing, self._graph = paths.tracing, paths.tracing.graph
        self._first_turn, self._is_plain = turn, is_plain
        assert self._tracing.mask
        self._mask = self._tracing.mask
        is_pooled = self._mask.rows.row == self._tracing.pooled
        self._rows = Rows(row=self._tracing.uniform) if is_pooled else self._mask.rows
        self._memories: dict[Hashable, tuple[Any, Any]] = {}  # that are written to, with the rows
        # Of what is carried; None for a bare node.
        self._forms: dict[Path, Form | None] = {("mask",): None, ("met",): None}
        self._unsettled: dict[Path, Any] = {}
        self._strides: dict[Hashable, int] = {}  # the draws of each kind in a turn

    def passes(self) -> Iterator[Any]:
        """Until one finds nothing new that changes. The next must then give the very same nodes."""
        tracing, graph, outer = self._tracing, self._graph, self._tracing.conditions
        # A replicate with no value might never leave. A loop over rows must come here alike.
        if met := outer.at_loops.setdefault((self._key, graph.scopes[-1]), outer.all_met):
            self._mask = tracing.narrowed(met, self._mask.rows)
        self._start = self._state(self._mask, graph.constant(1), self._first_turn)
        first_step, self._began = graph.step, next(tracing.clock)
        for attempt in range(_MOST_PASSES):
            graph.step = first_step
            body = self._open(attempt)
            if ends := (yield from self._pass(body)):
                break
        else:  # its variables change their shapes from turn to turn
            self._give_up()
        last_step, again = graph.step, (yield from self._pass(body))
        if not again or [*map(identity, again)] != [*map(identity, ends)]:
            self._give_up()  # some of its state is outside the function's variables
        graph.step = max(graph.step, last_step)
        stores = self._close(body, ends)
        self._resume(self._with(self._start, stores))
        tracing.conditions, tracing.mask = outer, self._mask
        tracing.require(stores["met",])
        tracing.require(graph.apply("logical_not", stores["mask",]))
        raise Ended

    def _give_up(self) -> NoReturn:
        self._tracing.lessons.unrolled.add(self._key)
        raise Again

    def _open(self, attempt: int) -> _Body:
        graph = self._graph
        nodes = {path: self._first_node(self._start, path) for path in self._forms}
        graph.step = max(graph.step, *(each.step for each in nodes.values()))  # of earlier attempts
        scope = graph.scope(self._key, attempt, *map(identity, nodes.values()))
        graph.scopes.append(scope)
        carries = {path: graph.carry(node, k) for k, (path, node) in enumerate(nodes.items())}
        graph.scopes.pop()
        self._tracing.next_step()
        return _Body(scope, graph.step, carries)

    def _pass(self, body: _Body) -> Generator[Any, None, list[Node] | None]:
        """Gives what the carried variables hold after a turn; None if there are more to carry."""
        tracing, graph = self._tracing, self._graph
        graph.scopes.append(body.scope)
        tracing.rolling.append(rolling := Rolling(self._key, self._began, self._strides))
        tracing.next_step()
        graph.step = body.step
        turn = self._resume(self._with(self._start, body.carries))
        before = self._state(tracing.mask, tracing.conditions.all_met, turn)
        yield self._items.at(turn)
        self._end_turn(turn + 1)
        after = self._state(tracing.mask, tracing.conditions.all_met, turn + 1)
        self._start, is_new = self._learn(self._start, before, after, rolling)
        ends = None if is_new else [self._node(leaf_at(after, at), at) for at in body.carries]
        graph.scopes.pop()
        tracing.rolling.pop()
        return ends

    def _close(self, body: _Body, ends: list[Node]) -> dict[Path, Any]:
        tracing, graph, converges = self._tracing, self._graph, self._converges
        graph.scopes.append(body.scope)
        stores = dict(zip(body.carries, graph.store([*body.carries.values()], ends), strict=True))
        repeat = Repeat(
            (),
            (stores["mask",],),
            first_step=body.step,
            limit=MOST_TO_CONVERGE if converges else MOST_TURNS,
            converges=converges,
            depth=len(tracing.rolling),
        )
        graph.repeat(repeat, [*stores.values()])
        graph.scopes.pop()
        tracing.next_step()
        return stores

    @property
    def _converges(self) -> bool:
        return self._is_plain and self._join.leaving.has_a_tolerance

    def _end_turn(self, turn: Any) -> None:
        """A replicate that reaches the limit of a loop without converging has no value."""
        if self._items.length == ENDLESS:
            return
        tracing, goes_on = self._tracing, np.less(turn, self._items.length)
        node = Form((), self._rows, np.dtype(bool)).node_of(goes_on)
        staying = tracing.narrowed(node, self._mask.rows)
        if self._converges:
            tracing.require(node)
        else:
            tracing.mask = tracing.narrowed(self._graph.apply("logical_not", node), self._mask.rows)
            self._paths.wait_at("end")
        tracing.mask = staying

    def _state(self, mask: Mask | None, met: Node | None, turn: Any) -> Held:
        def waiting(path: Waiting | None) -> Held | None:
            if path is None or path.mask is None:
                return None
            return Held(None, {"mask": path.mask.node, "variables": path.variables})

        assert mask
        joins = {k: waiting(join.waiting) for k, join in enumerate(self._paths.joins)}
        memories = {key: memory.node_at(row) for key, (memory, row) in self._memories.items()}
        tables: dict[str, Any]
        tables = {"joins": joins, "memories": memories, "errors": dict(self._join.leaving.least)}
        own = {"mask": mask.node, "met": met, "turn": turn, "variables": self._paths.variables()}
        return _table(own | {name: _table(items) for name, items in tables.items()})

    def _resume(self, state: Held) -> Any:
        """Returns the turn's number."""
        items, rows = state.items, self._mask.rows
        for place, each in items["joins"].items.items():
            join = self._paths.joins[place]
            if each:
                mask = Mask.within(join.first_mask, each.items["mask"], rows)
                join.waiting = Waiting(mask, each.items["variables"])
        for key, node in items["memories"].items.items():
            memory, row = self._memories[key]
            memory.set_node(row, node)
        self._join.leaving.remember(items["errors"].items)
        self._tracing.conditions = Conditions(items["met"])
        mask = Mask.within(self._join.first_mask, items["mask"], rows)
        self._paths.resume(Waiting(mask, items["variables"]))
        return items["turn"]

    def _with(self, start: Held, nodes: dict[Path, Any]) -> Held:
        leaves = {
            path: form.array_of(node, leaf_at(start, path)) if (form := self._forms[path]) else node
            for path, node in nodes.items()
        }
        found: Held = variables.replaced(start, self._unsettled | leaves)
        return found

    def _first_node(self, start: Held, path: Path) -> Node:
        leaf = leaf_at(start, path)
        return self._node(np.nan if leaf is UNBOUND else leaf, path)

    def _node(self, leaf: Any, path: Path) -> Node:
        node: Node = form.node_of(leaf) if (form := self._forms[path]) else leaf
        return node

    def _learn(self, start: Held, before: Held, after: Held, rolling: Rolling) -> tuple[Held, bool]:
        """Notes what a pass has changed. Gives the first state, and whether anything was new."""
        known = dict(self._forms), {*self._unsettled}, self._strides
        tables = {name: dict(start.items[name].items) for name in ("joins", "memories", "errors")}
        for key, (memory, row, node) in rolling.writes.items():
            if key not in self._memories:
                self._memories[key], tables["memories"][key] = (memory, row), node
                self._forms["memories", key] = None
        for place, each in after.items["joins"].items.items():
            if each and not tables["joins"][place]:  # no replicate has come there yet
                nobody = {"mask": self._graph.constant(0), "variables": start.items["variables"]}
                tables["joins"][place] = _table(nobody)
                self._forms["joins", place, "mask"] = None
        for key, node in after.items["errors"].items.items():
            if key not in tables["errors"]:
                tables["errors"][key] = self._graph.constant(np.full(node.shape, np.inf))
                self._forms["errors", key] = None
        if self._forms == known[0]:
            for path, old, new in variables.changes(before, after):
                self._note_change(path, old, new)
        start = Held(None, start.items | {name: Held(None, each) for name, each in tables.items()})
        return start, known != (self._forms, {*self._unsettled}, self._strides)

    def _note_change(self, path: Path, old: Any, new: Any) -> None:
        if any(path[:length] in self._unsettled for length in range(len(path) + 1)):
            return
        if path == ("variables", "draws"):
            if isinstance(new, Unsettled):
                raise Unfusable("a loop in which the data decide how much a turn draws")
            self._strides = {kind: used - dict(old).get(kind, 0) for kind, used in new}
        elif path[-1] == "draws":
            self._unsettled[path] = variables.unsettled(old, new)
        elif isinstance(new, Node):
            self._forms[path] = None
        else:
            rows = self._rows if path[0] != "joins" else self._mask.rows
            form = variables.form_of(new if old is UNBOUND else old, new, rows)
            if form:
                self._forms[path] = form
            else:
                self._forms.pop(path, None)
                self._unsettled[path] = variables.unsettled(old, new)
