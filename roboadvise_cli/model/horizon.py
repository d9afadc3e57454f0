"""Count periods and years, and discount."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roboadvise_cli.support.arrays import Floats, Ints

NEVER = 2**30  # a period past any horizon


@dataclass(frozen=True)
class Horizon:
    periods: int
    periods_per_year: int
    discount: float
    infinite: bool  # then `periods` is where the discount has made the rest negligible

    @cached_property
    def weights(self) -> Floats:
        return self.discount ** np.arange(self.periods, dtype=float)

    @cached_property
    def year_starts(self) -> Ints:
        return np.arange(0, self.periods, self.periods_per_year)

    @property
    def years(self) -> int:
        return len(self.year_starts)

    @cached_property
    def bp_per_year(self) -> float:
        """Return what a total over the horizon is multiplied by, to give basis points for each discounted
        year.
        """
        return 1e4 * self.periods_per_year / float(self.weights.sum())

    @property
    def last_year_is_partial(self) -> bool:
        return self.periods % self.periods_per_year != 0
