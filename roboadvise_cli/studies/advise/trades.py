"""Decide which clients are traded from what they hold to what they are advised."""

import numpy as np

from roboadvise_cli.model.actions import latest_answer_binds, max_excess_weight_of
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.studies.advise.held import Portfolios, chosen
from roboadvise_cli.studies.advise.safeguards import Verdict
from roboadvise_cli.support.arrays import Flags, Floats

BAND = 0.03  # unless the user gives another
_ROUNDING = 1e-4  # the advice is written to four digits, and a firm may hold just that


def current_portfolios(problem: Problem, held: Floats, state: int) -> Portfolios:
    """Return the portfolios that the accounts' column `held` stands for. An unknown one has a risk of NaN."""
    found = chosen(problem, np.nan_to_num(held), state)
    return found._replace(risk=np.where(np.isnan(held), np.nan, found.risk))


def stays(problem: Problem, current: Floats, target: Floats, verdict: Verdict, band: float) -> Flags:
    """Return whether each current weight stays: it is within the band, and the discretion allows it."""
    latest = verdict.latest_weight
    forbidden = latest_answer_binds(max_excess_weight_of(problem), current, latest)
    forbidden &= np.abs(current - latest) > _ROUNDING
    return np.asarray((np.abs(target - current) < band - 1e-9) & ~forbidden)
