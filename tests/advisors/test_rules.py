"""`adaptive` and users' own advisors under a firm's discretion and its spacing of contacts."""

import functools

import numpy as np
import pytest
from scipy.stats import norm

from roboadvise_cli import ASK, run, tune
from tests.helpers import advisor_of, played, summary_of

THETA, MENU = np.array([1.25, 2.0, 2.5, 5.0]), np.array([0.2, 0.4, 0.5, 0.8])
FIRM = {
    "market": {"risk_free": 0.002, "states": {"all": {"mean": 0.007, "volatility": 0.05}}},
    "investor": {
        "shared": True,
        "theta": THETA.tolist(),
        "offered": MENU.tolist(),
        "kappa": 0.0001,
        "mistakes": {"distribution": "weight", "sd": 0.15},
    },
    "simulation": {"periods": 36, "trials": 50_000, "estimator": "conditional"},
    "models": ["adaptive"],
}
LEAST_REGRET = {  # in bp a year, by exhaustive backward induction in an independent program
    1: {"full": 4.947, "safer": 4.998, "none": 5.207},
    3: {"full": 6.477, "safer": 6.806, "none": 7.723},
    6: {"full": 8.259, "safer": 8.617, "none": 10.024},
}


@pytest.mark.parametrize("discretion", ["full", "safer", "none"])
@pytest.mark.parametrize("min_gap", LEAST_REGRET)
def test_it_is_within_two_percent_of_the_least_regret(min_gap, discretion):
    found = summary_of({"advisor": {"min_gap": min_gap, "discretion": discretion}}, FIRM).iloc[0]
    assert found["regret_bp_per_year"] == pytest.approx(LEAST_REGRET[min_gap][discretion], rel=0.02)


def least_regret(periods, min_gap, discretion, response, kappa):
    """By brute force over the counts of her answers, her latest one, and the time since the last contact."""
    ideal = 1 / THETA
    law = np.diff(norm.cdf(np.r_[-np.inf, 0.3, 0.45, 0.65, np.inf], ideal[:, None], 0.15), axis=1)
    losses = 0.0025 * THETA[:, None] * (MENU - ideal[:, None]) ** 2

    @functools.cache
    def regret(period, counts, latest, since):
        if period == periods:
            return 0.0
        belief = (law ** np.array(counts)).prod(axis=1)
        belief /= belief.sum()
        loss, is_new = belief @ losses, latest is None
        holding = loss.min() if is_new else loss[latest] if discretion == "none" else loss[: latest + 1].min()
        waiting = holding + regret(period + 1, counts, latest, min(since + 1, min_gap))
        if since < min_gap:
            return waiting
        answered = sum(
            belief * law[:, one] @ (losses[:, one] + regret(period + 1, after, one, 1))
            for one in range(4)
            for after in [tuple(count + (place == one) for place, count in enumerate(counts))]
        )
        ignored = 0 if is_new else holding + regret(period + 1, counts, latest, 1)
        return min(waiting, kappa + (answered if is_new else response * answered + (1 - response) * ignored))

    return regret(0, (0, 0, 0, 0), None, min_gap)


@pytest.mark.parametrize(("min_gap", "discretion"), [(4, "safer"), (6, "none")])
def test_it_plans_for_the_wait_after_an_ignored_request(min_gap, discretion):
    rules = {"advisor": {"min_gap": min_gap, "discretion": discretion}, "investor.response": 0.5}
    found = summary_of(rules, FIRM).iloc[0]
    assert found["regret"] == pytest.approx(least_regret(36, min_gap, discretion, 0.5, 1e-4), rel=0.02)


BUSY = {"shared": True, "change": 0.05, "kappa": 0, "response": 0.5, "initiative": {"otherwise": 0.05}}


def gaps_before_requests(paths):
    gaps = []
    for asked, answered in zip(paths.asked, paths.answered, strict=True):
        contacts = np.flatnonzero(asked | answered)
        gaps += np.diff(contacts)[asked[contacts[1:]]].tolist()
    return gaps


@pytest.mark.parametrize("investor", [{"kappa": 0}, {"change": 0.05, "kappa": 0}, BUSY])
@pytest.mark.parametrize(("rules", "least"), [({"min_gap": 5}, 5), ({"min_gap": 9, "max_gap": 4}, 4)])
def test_no_request_follows_a_contact_too_soon_and_max_gap_wins(investor, rules, least):
    paths = played(advisor_of("adaptive", {"investor": investor, "advisor": rules}), 100)
    assert min(gaps_before_requests(paths)) == least


def always_asks(state, period, answers, model):
    return ASK


@pytest.mark.slow
def test_min_gap_binds_an_own_advisor_and_leaves_the_schedules_alone():
    settings = {
        "advisor": {"min_gap": 6, "every": 2, "C": 12},
        "simulation": {"periods": 12, "trials": 20},
        "investor": {"mistakes": {"r": 0}, "kappa": 0},
        "models": [always_asks, "periodic", "calendar", "robo_advisor"],
    }
    summary = run(FIRM | settings).summary
    assert summary["asks"].tolist() == [2, 6, 6, 12]
    assert summary["regret"][0] == pytest.approx(0, abs=1e-12)  # in between, she keeps what she chose


def test_its_own_discount_plans_as_the_simulations_would_and_scores_as_before():
    own, shared = (summary_of({f"{part}.discount": 0.9}, FIRM).iloc[0] for part in ("advisor", "simulation"))
    plain = summary_of({}, FIRM).iloc[0]
    assert (
        own["asks"] == shared["asks"] < plain["asks"] and shared["regret"] < plain["regret"] < own["regret"]
    )


def test_tune_prices_min_gap():
    settings = FIRM | {"advisor": {"min_gap": 6}, "simulation": FIRM["simulation"] | {"trials": 10_000}}
    found = tune(settings)
    costs = {model: one["cost_bp_per_year"] for model, one in found.facts["rules"]["min_gap"].items()}
    assert costs == pytest.approx({"calendar": 0, "adaptive": 8.259 - 4.947}, abs=0.2)
    assert "(min_gap)" in str(found)
