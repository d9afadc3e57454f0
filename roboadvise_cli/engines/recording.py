"""Folding trials into moments, in compiled code."""

from roboadvise_cli.engines.moments import pooled
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import helper, routine
from roboadvise_cli.support.sums import sums_from

_pooled = helper(pooled)


@routine
def record(moments: Floats, slot: int, earlier: int, values: Floats, count: int) -> None:
    """Fold the first `count` values into one quantity's moments, which cover `earlier` trials."""
    # Measured from one of the values, the squares do not cancel, and a constant has no variance at all.
    origin = values[0]
    total, squares = sums_from(origin, values, values, count)
    shift = total / count
    squares -= total * shift
    moments[slot, 0], moments[slot, 1] = _pooled(
        earlier, moments[slot, 0], moments[slot, 1], count, origin + shift, squares if squares > 0 else 0.0
    )
