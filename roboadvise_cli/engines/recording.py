"""Score each period of the loop, and fold trials into moments, in compiled code."""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.engines.lanes import Record
from roboadvise_cli.engines.layout import ASKS, DISCOUNTED_ASKS, FIRST_YEAR, REGRET, TOTAL
from roboadvise_cli.engines.moments import pooled
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import as_int64, compile_inline, compile_separately
from roboadvise_cli.support.vectors import WIDTH, total, vectors, zeros

_REWARD, _REGRET = range(2)  # rows of the lanes' sums

# One period of one trial. `true` is her θ as an index into Θ, `column` is what she holds, among the columns
# of `model.actions`, and `contact` has the flags of `lanes`. `taken` counts only if the state is hidden. The
# reward and the regret are discounted.
PERIOD = np.dtype(
    [
        ("reward", "f8"),
        ("regret", "f8"),
        ("state", "i1"),
        ("contact", "i1"),
        ("taken", "i1"),
        ("true", "i2"),
        ("column", "i4"),
    ]
)


class Recorder(NamedTuple):
    weights: Floats  # (periods,): the discount
    periods_per_year: int
    by_period: bool
    moments: Floats  # (quantities, 2), as in `layout`
    regrets: Floats  # (trials,): each one's total
    paths: Any  # (periods, trials) of `PERIOD`; or no rows, if they are not wanted


@compile_separately
def score(recorder: Recorder, lanes: Record, period: int, done: int, live: int) -> None:
    """Add what the first `live` lanes earn in this period. They follow `done` earlier trials."""
    weight, moments, periods = recorder.weights[period], recorder.moments, len(recorder.weights)
    for lane in range(live):
        reward, regret = _earned(lanes, lane, weight)
        lanes.year[_REWARD, lane] += reward
        lanes.year[_REGRET, lane] += regret
    if len(recorder.paths):
        for lane in range(live):
            entry = recorder.paths[period, done + lane]
            entry.reward, entry.regret = _earned(lanes, lane, weight)
            entry.state, entry.true, entry.column = lanes.state[lane], lanes.true[lane], lanes.column[lane]
            entry.contact = lanes.contact[lane]
            entry.taken = lanes.taken[lane]
    if recorder.by_period:
        for lane in range(live):
            lanes.lost[lane] = lanes.total[_REGRET, lane] + lanes.year[_REGRET, lane]
        record(moments, len(moments) - periods + period, done, lanes.lost[:], live)
    year, within = divmod(np.uint32(period), np.uint32(recorder.periods_per_year))
    if within + 1 == recorder.periods_per_year or period + 1 == periods:
        for row in range(2):
            record(moments, FIRST_YEAR + 2 * as_int64(year) + row, done, lanes.year[row], live)
            for lane in range(live):
                lanes.total[row, lane] += lanes.year[row, lane]
                lanes.year[row, lane] = 0.0
    if period + 1 == periods:
        record(moments, as_int64(TOTAL), done, lanes.total[_REWARD], live)
        record(moments, as_int64(REGRET), done, lanes.total[_REGRET], live)
        record(moments, as_int64(ASKS), done, lanes.asks[:], live)
        record(moments, as_int64(DISCOUNTED_ASKS), done, lanes.discounted_asks[:], live)
        for lane in range(live):
            recorder.regrets[done + lane] = lanes.total[_REGRET, lane]
            lanes.total[_REWARD, lane] = lanes.total[_REGRET, lane] = 0.0
            lanes.asks[lane] = lanes.discounted_asks[lane] = 0.0


@compile_inline
def _earned(lanes: Record, lane: int, weight: float) -> tuple[float, float]:
    reward = lanes.mean[lane] - lanes.theta[lane] * lanes.dispersion[lane]
    return weight * reward, weight * (lanes.best[lane] - reward)


@compile_separately
def record(moments: Floats, quantity: int, earlier: int, values: Floats, count: int) -> None:
    """Fold the first `count` values into one quantity's moments, which cover `earlier` trials."""
    # Measured from one of the values, the squares do not cancel, and a constant has no variance at all.
    origin = values[0]
    in_vectors, sums, sums_of_squares = vectors(values), zeros(), zeros()
    for index in range(count // WIDTH):
        deviations = in_vectors[index] - origin
        sums, sums_of_squares = sums + deviations, sums_of_squares + deviations * deviations
    deviation, squares = total(sums), total(sums_of_squares)
    for index in range(count // WIDTH * WIDTH, count):
        deviation += values[index] - origin
        squares += (values[index] - origin) * (values[index] - origin)
    shift = deviation / count
    squares -= deviation * shift
    moments[quantity, 0], moments[quantity, 1] = pooled(
        earlier,
        moments[quantity, 0],
        moments[quantity, 1],
        count,
        origin + shift,
        squares if squares > 0 else 0.0,
    )
