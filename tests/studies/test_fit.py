import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.studies.fit import likelihood, sample
from roboadvise_cli.studies.fit.baselines import baselines
from tests.helpers import ROOT, problem_of, write

MARKET = {
    "states": {"calm": {"mean": 0.008, "volatility": 0.03}, "storm": {"mean": 0.008, "volatility": 0.04}},
    "transitions": [[0.9, 0.1], [0.2, 0.8]],
}
ONE_STATE = {"market": {"states": {"calm": MARKET["states"]["calm"]}}}


def simulated(clients, answers, *, change=0.0, sds=(0.08,), lapse=0.0, storm=None, seed=0):
    """A log, in plain NumPy. Her best weight in the calm is Beta(4, 4); `storm` multiplies her θ there."""
    random, rows = np.random.default_rng(seed), []
    month, (best, sd) = np.zeros(clients, int), np.zeros((2, clients))
    for turn in range(answers):
        gap = random.integers(1, 7, clients)
        fresh = (random.random(clients) > (1 - change) ** gap) | (turn == 0)
        best = np.where(fresh, random.beta(4, 4, clients), best)
        sd, month = np.where(fresh, random.choice(sds, clients), sd), month + gap
        stormy = (random.random(clients) < 0.3) & (storm is not None)
        aim = random.normal(np.where(stormy, best * (3 / 4) ** 2 / (storm or 1), best), sd)
        weight = np.where(random.random(clients) < lapse, random.random(clients), aim).clip(0, 1).round(3)
        dates = [f"{2010 + value // 12}-{value % 12 + 1:02}" for value in month]
        rows.append(
            pd.DataFrame(
                {
                    "client": range(clients),
                    "date": dates,
                    "state": np.where(stormy, "storm", "calm"),
                    "weight": weight,
                }
            )
        )
    return pd.concat(rows, ignore_index=True)


@pytest.fixture(scope="module")
def fitted():
    log = simulated(1000, 12, change=0.02, sds=(0.05, 0.05, 0.18), lapse=0.04, storm=1.3)
    return ra.fit({"market": MARKET}, log)


def test_a_known_investor_is_recovered(fitted):
    investor = fitted.config.investor
    steady, wild = investor.mistakes_by_kind
    # About 750 changes, of which half can be seen: a standard error near 6% of the rate. Three are allowed.
    assert investor.change == pytest.approx(0.02, rel=0.18)
    # 1,750 people: a standard error of 1.1 points if kinds could be seen, and about 2 as they cannot.
    assert investor.kinds[0].fraction == pytest.approx(2 / 3, abs=0.06)
    # Thousands of answers each, so 2%; the grid of weights adds up to 6% to the smaller.
    assert (steady.sd, wild.sd) == pytest.approx((0.05, 0.18), rel=0.12)
    assert steady.lapse == pytest.approx(0.04, abs=0.015)  # 300 lapses: a standard error of 0.5 points
    assert investor.scale["storm"] == pytest.approx(1.3, rel=0.05)
    clients = fitted.spread.set_index("weight")["fitted_clients"]
    mean = clients @ clients.index
    # Beta(4, 4) has mean 1/2 and sd 1/6; their standard errors are under 0.005.
    assert (mean, (clients @ (clients.index - mean) ** 2) ** 0.5) == pytest.approx((0.5, 1 / 6), abs=0.015)


def test_its_intervals_cover_as_promised_and_it_beats_the_baselines(fitted):
    scores = fitted.facts["held_out"]
    assert 0.89 < scores["coverage"] < 0.93  # 11,000 answers give ± 0.6 points, and whole portfolios add some
    assert scores["rmse"] < min(scores["baselines"].values()) and "beats all three" in str(fitted)


def test_one_slip_does_not_move_her_and_old_answers_fade(fitted):
    slip = [("slip", f"2024-0{month}", weight) for month, weight in enumerate((0.6, 0.6, 0, 0.6, 0.6), 1)]
    moved = [
        ("moved", date, weight)
        for date, weight in (("2017-01", 0.95), ("2017-02", 0.95), ("2024-04", 0.42), ("2024-05", 0.42))
    ]
    log = pd.DataFrame(slip + moved, columns=["client", "date", "weight"]).assign(state="calm")
    assert ra.advise(fitted.config, log, state="calm")["weight"].tolist() == pytest.approx(
        [0.6, 0.42], abs=0.04
    )


def test_what_does_not_help_is_left_out():
    investor = ra.fit({"market": MARKET}, simulated(300, 8, storm=1)).config.investor
    assert (investor.change, investor.kinds, investor.scale) == (0, None, 1)
    assert (investor.mistakes.sd, investor.mistakes.lapse) == pytest.approx(
        (0.08, likelihood.LEAST_LAPSE), rel=0.06
    )


def test_expected_counts_match_listing_every_history():
    choices = problem_of(base=ONE_STATE).feasible.choose(np.array([4.0, 6, 9]))
    people = likelihood.People(
        np.array([0.2, 0.3, 0.5]),
        np.array([0.6, 0.4]),
        np.array([0.1, 0.3]),
        np.array([0.02, 0.1]),
        None,
        0.2,
    )
    levels, times = np.array([0, 2, 1, 1]), np.array([0.0, 1, 4, 4])
    answers = sample.Sample(0 * levels, 0 * levels, 0.0 * levels, levels, times)
    prior, law, total, draws = people.profiles, people.chances(choices, 0), 0, np.zeros(6)
    for path, fresh in itertools.product(
        itertools.product(range(6), repeat=4), itertools.product((0, 1), repeat=3)
    ):
        steps = zip(path, path[1:], fresh, 0.8 ** np.diff(times), strict=False)
        chance = np.prod([(1 - kept) * prior[b] if new else kept * (a == b) for a, b, new, kept in steps])
        chance *= prior[path[0]] * law[path, levels].prod()
        total += chance
        np.add.at(draws, list(path), chance * np.r_[1, fresh])
    counts = likelihood._expect(people, choices, answers)
    assert counts.log_likelihood == pytest.approx(np.log(total))
    assert counts.draws.ravel() == pytest.approx(draws / total)


def test_the_baselines_worked_by_hand():
    known, tested = (
        sample.Sample(np.zeros(3, int), np.array([0, 1, 0]), np.array(risk), None, None)
        for risk in ([0.4, 0.2, 0.6], [0.8, 0.3, 0.9])
    )
    found = baselines(known, tested, 2)
    assert found["crowd"] == pytest.approx([0.5, 0.2, 0.5])
    assert found["own_mean"][1:] == pytest.approx([0.2 + 0.3, 0.5 + 0.2])


def test_the_command_writes_a_config_that_the_others_take_and_the_same_one_each_time(cli):
    config = write("firm.yaml", json.dumps(ONE_STATE | {"investor": {"kappa": 0.001, "fixed_theta": 4}}))
    simulated(80, 8, change=0.05).to_csv("log.csv", index=False)
    found = json.loads(cli("fit", config, "log.csv", "--json").out)
    assert (
        set(found["held_out"]["baselines"]) == {"crowd", "own_mean", "shrinkage"}
        and found["log_likelihood"] < 0
    )
    assert "shrinkage" in cli("fit", config, "log.csv", "--out", "again.yaml", "--no-plot").out
    assert Path("again.yaml").read_bytes() == Path("firm_fitted.yaml").read_bytes()
    assert ra.load_config("again.yaml").investor.kappa == 0.001 and Path("firm_fitted_fit.png").exists()
    assert ra.tune("again.yaml").every < 60
    regret = ra.run("again.yaml").summary.set_index("model")["regret"]
    assert regret["adaptive"] < regret["periodic"]


def test_a_large_log_is_sampled_and_says_so(cli, monkeypatch):
    monkeypatch.setattr(sample, "MOST_ROWS", 200)
    simulated(100, 5).to_csv("log.csv", index=False)
    errors = cli("fit", write("a.yaml", json.dumps(ONE_STATE)), "log.csv", "--no-plot").err
    assert "seeded sample: 40 of the clients" in errors


def test_a_catalogue():
    names, random = np.array(["cash", "cautious", "bold"]), np.random.default_rng(0)
    own = np.repeat(random.integers(0, 3, 150), 6)
    chosen = np.where(random.random(900) < 0.1, random.integers(0, 3, 900), own)
    log = pd.DataFrame({"client": np.repeat(range(150), 6), "state": "low", "portfolio": names[chosen]})
    found = ra.fit(ROOT / "configs/examples/semideviation.yaml", log)
    assert found.facts["held_out"]["rmse"] < found.facts["held_out"]["baselines"]["shrinkage"]
    advice = ra.advise(found.config, log, state="low")
    assert np.mean(advice["portfolio"] == names[own[::6]]) > 0.95


@pytest.mark.parametrize(
    ("settings", "shape", "words"),
    [
        (ONE_STATE, (200, 1), "one answer for each client"),
        (ONE_STATE, (5, 30), "too small to fit"),
        (
            {"market": {"states": {"calm": {"mean": 0.001, "volatility": 0.04}}}},
            (50, 5),
            "cannot explain.*--same-mean",
        ),
        (
            ONE_STATE | {"investor": {"risk": {"measure": "semideviation"}}},
            (50, 5),
            "cannot explain.*investor.risk",
        ),
    ],
)
def test_a_log_that_cannot_be_fitted_says_why_and_what_to_do(settings, shape, words):
    with pytest.raises(ra.InputError, match=words):
        ra.fit(settings, simulated(*shape))
