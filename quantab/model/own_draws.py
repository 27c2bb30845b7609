"""Calls a statistic that names `rng`: in a trace, on a kernel's numbers, or on NumPy's own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quantab.compiler.draws.generator import AcrossReplicates, Generator
from quantab.compiler.draws.positions import Endless
from quantab.compiler.draws.streams import OF_STATISTICS, Replicates, TracedStreams
from quantab.compiler.library.namespaces import Namespaces
from quantab.compiler.replay import MOST_TRIED, Drawing, Run, joined
from quantab.compiler.tracing.traced import as_array
from quantab.errors import QuantabError
from quantab.model.mixing import SHUFFLES_ROWS
from quantab.model.sampling import Samples

Drawer = Callable[[Sequence[Any], Any], dict[str, Any]]  # of some rows of samples, and a generator


def drawing_of(name: str, call: Any, samples: Samples) -> Drawing:
    """Of a `Call`."""
    function = Namespaces().stand_in(call.with_generator)
    if not call.vectorized:
        (row,) = Replicates(0, np.arange(1)).one_by_one()
        try:
            function(samples.draw(np.random.default_rng(0), 1), Generator(row, 1))
        except Exception as error:  # any other is raised again when it runs
            if isinstance(error, Endless):
                raise
        return Drawing()
    try:
        return Drawing.of(_on_rows(function, samples.draw(np.random.default_rng(0), MOST_TRIED)))
    except AcrossReplicates:
        raise QuantabError(f"{name} {SHUFFLES_ROWS}") from None


def called(
    function: Drawer, drawing: Drawing, samples: Sequence[Any], source: Any
) -> dict[str, Any]:
    """With no source it is a trial, in which every replicate gets the same numbers."""
    if traced := [each for each in samples if not isinstance(each, np.ndarray)]:
        found = function([each[:1] for each in samples], Generator(TracedStreams(), OF_STATISTICS))
        return {key: traced[0].for_each_replicate(as_array(found[key])[0]) for key in found}
    places = np.arange(len(samples[0]))
    if source is None and not drawing.takes_one_row:
        source = Replicates(0, np.zeros_like(places))
    if isinstance(source, Replicates):
        run = _on_rows(Namespaces().stand_in(function), samples)
        return drawing.replayed(run, source, OF_STATISTICS)
    if not drawing.takes_one_row:
        return function(samples, source)
    run = _on_rows(function, samples)
    return joined([run(source or np.random.default_rng(0), places[[k]]) for k in places])


def _on_rows(function: Drawer, samples: Sequence[np.ndarray]) -> Run:
    return lambda rng, places: function([each[places] for each in samples], rng)
