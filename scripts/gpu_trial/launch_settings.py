"""The stage that times a few kernels under other settings than those of gpu_sim/cuda/tuning.py."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

from gpu_sim.cuda.launcher import CudaBackend, cuda_backends
from gpu_sim.cuda.tuning import TUNING
from gpu_sim.kernel import Kernel
from scripts.benchmark.timing import seconds_of
from scripts.gpu_trial.child import is_rehearsal
from scripts.gpu_trial.rival_cases import Case
from scripts.gpu_trial.stages import Row

_OTHERS = {
    "128 threads": TUNING._replace(threads_per_block=128),
    "256 threads": TUNING._replace(threads_per_block=256, least_blocks_compiled=2),
    "12 blocks": TUNING._replace(least_blocks_built_in=12, least_blocks_compiled=12),
    "less shared": TUNING._replace(shared_room=128, shared_room_of_long_samples=0),
    "none shared": TUNING._replace(shared_room=0, shared_room_of_long_samples=0),
    "more shared": TUNING._replace(shared_room_of_long_samples=368),
}
_SIZES: dict[str, tuple[int, ...]] = {
    "robust_ta": (50,),
    "robust_tb": (4, 16, 32, 50),
    "gumbel": (20,),
}
_SIZES |= {"anderson_darling": (20, 100), "adf": (50,), "unit_root": (16, 50, 100, 400)}


def sweep() -> Iterator[Row]:
    others = dict(list(_OTHERS.items())[:1]) if is_rehearsal() else _OTHERS
    cards = [cuda_backends([0], tuning)[0] for tuning in (TUNING, *others.values())]
    sizes = {"robust_tb": (5,)} if is_rehearsal() else _SIZES
    kernels = {(name, n): Case(name, n).kernel for name in sizes for n in sizes[name]}
    with ThreadPoolExecutor(os.cpu_count()) as compilers:
        list(compilers.map(lambda pair: pair[0].prepare(pair[1]), product(cards, kernels.values())))
    for (name, n), kernel in kernels.items():
        usual, *times = (_seconds_each(card, kernel) for card in cards)
        row = {"kernel": f"`{name}`", "n": str(n), "default, ns": f"{1e9 * usual:.3g}"}
        yield row | {
            label: f"{each / usual:.2f}" for label, each in zip(others, times, strict=True)
        }


def _seconds_each(card: CudaBackend, kernel: Kernel) -> float:
    """For a replicate."""
    replicates = 100 if is_rehearsal() else 3 * 10**9 // kernel.n
    card.count(kernel, 1, 0, replicates // 20)  # to size its launches
    return seconds_of(partial(card.count, kernel, 1, 0, replicates)) / replicates
