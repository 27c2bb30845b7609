"""A user's laws and samplers, as a kernel draws from them."""

from dataclasses import replace

import numpy as np

from quantab.compiler.draws.generator import AcrossReplicates
from quantab.compiler.laws import law_of
from quantab.compiler.samples import Drawn, Sampler
from quantab.errors import QuantabError
from quantab.model.keywords import is_a_sampler
from quantab.model.mixing import SHUFFLES_ROWS
from quantab.model.sampling import Samples


def in_a_kernel(samples: Samples) -> Drawn:
    """Raises Unfusable if a SciPy law cannot be drawn. Only a trace shows whether a sampler can."""
    laws = [Sampler(each) if is_a_sampler(each) else law_of(each) for each in samples.laws]
    drawn = Drawn([shape + samples.variables(law) for law, shape in samples.with_laws], laws)
    if not any(map(is_a_sampler, samples.laws)):
        return drawn
    samples.draw(np.random.default_rng(0), 2)  # for its own errors, as NumPy words them
    try:
        return drawn._replace(
            laws=[
                replace(law, drawing=law.drawing_at(shape)) if isinstance(law, Sampler) else law
                for law, shape in drawn.blocks
            ]
        )
    except AcrossReplicates:
        raise QuantabError(f"the law {SHUFFLES_ROWS}") from None
