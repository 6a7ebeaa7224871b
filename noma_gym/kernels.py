"""What the author of a compiled baseline, channel model or power rule needs.

A function under `@kernel` is compiled by Numba and checks nothing, so check its input first. `over_rows`
shares a batch among the cores, and `draw` gives each row of a batch numbers from its own generator.
"""

from ._compile import inner_kernel, kernel
from ._random import Generators, draw
from ._threads import keep_to_one_thread, over_rows, thread_count
from ._types import Array, Bools, Floats, Ints, Records

__all__ = [
    "Array",
    "Bools",
    "Floats",
    "Generators",
    "Ints",
    "Records",
    "draw",
    "inner_kernel",
    "keep_to_one_thread",
    "kernel",
    "over_rows",
    "thread_count",
]
