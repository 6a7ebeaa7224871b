"""What the author of a compiled baseline, channel model or power rule needs.

A function under `@kernel` is compiled by Numba and checks nothing, so check its input first. `over_rows`
shares a batch among the cores, and `draw` gives each row of a batch numbers from its own generator.
"""

from ..utils.types import Array, Bools, Floats, Ints, Records
from .compiling import inner_kernel, kernel, subkernel
from .draws import Children, Generators, draw
from .threads import keep_to_one_thread, over_rows, thread_count

__all__ = [
    "Array",
    "Bools",
    "Children",
    "Floats",
    "Generators",
    "Ints",
    "Records",
    "draw",
    "inner_kernel",
    "keep_to_one_thread",
    "kernel",
    "over_rows",
    "subkernel",
    "thread_count",
]
