"""Judge how far a fit can be trusted: against the baselines, and by where its
estimates ended.
"""

from dataclasses import dataclass

import numpy as np

from roboadvise_cli.model.parameters import ESTIMATES, LEAST_SD
from roboadvise_cli.studies.fit.likelihood import Maximum, at_upper_bound
from roboadvise_cli.support.arrays import Floats, Ints

BASELINES = {
    "crowd": "the crowd's mean",
    "own_mean": "her own mean",
    "shrinkage": "shrinkage",
    "last_answer": "her last answer",
}
_MANY_LAPSES = 1 / 3


@dataclass(frozen=True)
class Scores:
    """How well held-out answers were predicted. Errors are in weight."""

    rmse: float
    coverage: float
    baselines: dict[str, float]
    verdict: str


def scores_of(found: dict[str, Floats], client: Ints) -> Scores:
    """Return the errors and the verdict, from the held-out answers.

    A difference is clear at two standard errors, with clients as the units.
    """
    actual = found["actual"]
    squares = {name: (found[name] - actual) ** 2 for name in ("predicted", *BASELINES)}
    fates: dict[int, list[str]] = {}
    for name, words in BASELINES.items():
        gains = np.bincount(client, squares[name] - squares["predicted"])[np.unique(client)]
        clear = abs(gains.mean()) > 2 * gains.std() / len(gains) ** 0.5
        fates.setdefault(int(np.sign(gains.mean()) * clear), []).append(words)
    verbs = {1: "clearly beats", 0: "is about as good as", -1: "is clearly worse than"}
    parts = [f"{verb} {' and '.join(fates[fate])}" for fate, verb in verbs.items() if fate in fates]
    verdict = f"The fit {'; it '.join(parts)}.{' Treat its advice with care.' * (-1 in fates)}"
    errors = {name: float(np.sqrt(one.mean())) for name, one in squares.items()}
    return Scores(
        rmse=errors.pop("predicted"),
        coverage=float(np.mean((found["low"] <= actual) & (actual <= found["high"]))),
        baselines=errors,
        verdict="The fit beats all four baselines." if list(fates) == [1] else verdict,
    )


def cautions(best: Maximum) -> list[str]:
    parameters = best.parameters
    found = [
        one.at_upper_bound
        for name, one in ESTIMATES.items()
        if one.at_upper_bound and at_upper_bound(parameters, name)
    ]
    if np.exp(parameters.log_sd).max() < 1.001 * LEAST_SD:
        found.append(
            "clients err as little as the model allows, so advice follows each answer almost exactly"
        )
    if (lapses := float(parameters.lapse @ parameters.fraction)) > _MANY_LAPSES:
        found.append(
            f"{lapses:.0%} of answers are taken for lapses, so advice stays near the average client's"
        )
    if parameters.zero_inflation is not None and (nothing := float(parameters.prior[-1])) > 0.1:
        found.append(
            f"{nothing:.0%} of clients want no risk at all. "
            "Any client may have become one of them, so the model is "
            "very cautious with the others, and asks them often. Set advisor.discretion: "
            "none to follow their "
            "answers, or fit them apart"
        )
    if not best.settled:
        found.append("the search for the best fit did not settle, so the estimates and the advice are rough")
    return found
