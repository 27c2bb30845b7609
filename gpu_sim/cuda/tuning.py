"""The settings that change how fast a kernel runs on a card, and never what it counts.

`python -m scripts.gpu_trial --stage sweep` times others beside these.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    threads_per_block: int = 64  # fewer, where their shared memory would not fit
    # The most numbers that a compiled kernel keeps in shared memory, for each thread, if its
    # sample is short and if it is long. Any more go in local memory.
    shared_room: int = 368
    shared_room_of_long_samples: int = 128
    # The blocks that a multiprocessor must be able to hold. At 0, ptxas chooses, and in a
    # compiled kernel it would spill registers to fit more.
    least_blocks_built_in: int = 0
    least_blocks_compiled: int = 4


TUNING = Tuning()
