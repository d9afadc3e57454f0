import dataclasses
import itertools
import json
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from benchmarks import coverage
from roboadvise_cli.model.events import events_of
from roboadvise_cli.model.parameters import LEAST_LAPSE
from roboadvise_cli.studies.fit import likelihood, sample, selection, study
from roboadvise_cli.studies.fit.parameters import Parameters
from roboadvise_cli.studies.fit.prediction import baselines
from roboadvise_cli.studies.fit.question import options_in
from roboadvise_cli.studies.fit.scores import scores_of
from roboadvise_cli.studies.fit.selection import measure_change
from roboadvise_cli.studies.fit.settings import investor_settings
from tests.helpers import ROOT, histories, problem_of, write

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
    assert scores["rmse"] < min(scores["baselines"].values()) and "beats all four" in str(fitted)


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
    assert (investor.inertia, investor.kinds, investor.scale, investor.offered) == (0, None, 1, None)
    assert investor.change < 0.002
    assert (investor.mistakes.sd, investor.mistakes.lapse) == pytest.approx((0.08, LEAST_LAPSE), rel=0.06)


def tiny_case(unasked=False):
    offer = problem_of({"investor": {"theta": [4, 6, 9]}, "market": MARKET}).offer
    parameters = Parameters(
        offer,
        0,
        prior_terms=np.array([0.3, -0.2, 0, 0.1, 0]),
        log_odds=np.array([0.2, -0.2]),
        log_sd=np.log([0.1, 0.3]),
        lapse=np.array([0.02, 0.1]),
        lapse_shares=None,
        inertia=np.array([0.3]),
        log_rate=np.log([0.2]),
        log_scale=np.array([0, 0.1]),
    )
    levels, states, repeats = np.array([0, 2, 1, 1]), np.array([0, 1, 0, 0]), np.array([0, 0, 0, 1], bool)
    columns = np.array(
        [offer.levels[state].answers[level] for state, level in zip(states, levels, strict=True)]
    )
    asked = np.array([True, True, not unasked, True])
    events = events_of(0 * levels, 1, states, np.array([0.0, 1, 4, 4]), asked, columns)
    answers = sample.Sample(events, 0.0 * levels, repeats, 0.0 * levels, np.array([0.0, 0, 0, 2]), unasked)
    if unasked:
        more = {
            "reporting": np.array([0.4]),
            "log_otherwise": np.log([0.1]),
            "zero_inflation": np.array([0.5]),
        }
        parameters = dataclasses.replace(parameters, **more)
    return parameters, likelihood.LogLikelihood(answers, offer, 12)


@pytest.mark.accepting("no-effect")
def test_the_likelihood_matches_listing_every_history():
    parameters, found = tiny_case()
    answers, prior, total = found.sample, parameters.profiles, 0
    for path in itertools.product(range(6), repeat=4):
        steps = zip(path, path[1:], np.exp(-0.2 * np.diff(answers.events.period)), strict=False)
        chance = prior[path[0]] * np.prod([kept * (a == b) + (1 - kept) * prior[b] for a, b, kept in steps])
        for row, profile in enumerate(path):
            fresh = parameters.emission(answers.state[row]).reshape(6, -1)[profile, [0, 2, 1, 1][row]]
            chance *= 0.7 * fresh + 0.3 * answers.repeats[row] if row else fresh
        total += chance
    assert found.predict(parameters)[1] == pytest.approx(np.log(total))


@pytest.mark.accepting("no-effect")
def test_the_likelihood_of_events_matches_stepping_through_every_period():
    parameters, found = tiny_case(unasked=True)
    her, prior, offer = parameters.behaviour, parameters.profiles, parameters.offer
    laws = [parameters.emission(state).reshape(6, -1) for state in (0, 1)]
    silent = (1 - her.otherwise) * np.array([1, 1 - her.after_change])

    def a_period(mass, chances):
        return (1 - her.change) * chances[0] * mass + her.change * chances[1] * mass.sum() * prior

    mass = a_period(prior * laws[0][:, 0], silent) * 0.7 * laws[1][:, 2]
    same = offer.levels[0].nearest(offer.levels[1].risk[2])
    mass = (
        a_period(a_period(a_period(mass, silent), silent), 1 - silent)
        * laws[0][:, 1]
        / (1 - laws[0][:, same])
    )
    mass = a_period(a_period(mass * (0.7 * laws[0][:, 1] + 0.3), silent), silent)
    assert found.predict(parameters)[1] == pytest.approx(np.log(mass.sum()))


@pytest.mark.parametrize("unasked", [False, True])
@pytest.mark.accepting("no-effect")
def test_the_gradient_matches_finite_differences(unasked):
    parameters, found = tiny_case(unasked)
    value, slopes = found.with_gradient(parameters)
    for name, slope in slopes.items():
        for step in np.eye(len(slope))[name == "log_scale" :]:  # the first state's scale is fixed
            moved = found.with_gradient(parameters.moved(name, 1e-6 * step))[0]
            assert slope @ step == pytest.approx((moved - value) / 1e-6, abs=1e-4), name


def test_nothing_that_scores_a_client_has_seen_her(monkeypatch):
    seen, select, scored = [], study.select, study.held_out

    def spy(known, tested):
        found = scored(known, tested)
        assert set(known.sample.client).isdisjoint(tested.sample.client) and known in seen
        assert found["crowd"] == pytest.approx(known.sample.risk.mean())
        assert found["actual"].tolist() == tested.sample.risk[tested.sample.earlier > 0].tolist()
        return found

    monkeypatch.setattr(study, "select", lambda one: seen.append(one) or select(one))
    monkeypatch.setattr(study, "held_out", spy)
    assert len(ra.fit(ONE_STATE, simulated(40, 4)).held_out) == 120 and len(seen) == 3


@pytest.mark.parametrize(
    ("change", "kind"),
    [(0.001, "plain"), (0.005, "habits"), (0.02, "plain"), (0.02, "habits"), (0.005, "events")],
)
def test_the_interval_covers_the_rate_of_our_own_model(change, kind):
    assert coverage.fitted_change(change, kind, seed=0)["covered"]


def wanderers(*, walk=0.0, step=0.01, habit=0.0, rounders=0.0, clients=600, answers=6, gaps=(6, 20)):
    """Clients outside our model: a best weight that wanders in log-odds, and noise with heavy tails."""
    random = np.random.default_rng(0)
    months = random.integers(gaps[0], gaps[1] + 1, (clients, answers))
    odds = random.normal(0.2, 0.8, (clients, 1)) + (
        walk * months**0.5 * random.normal(size=months.shape)
    ).cumsum(1)
    aims = 1 / (1 + np.exp(-odds)) + random.uniform(0.03, 0.09, (clients, 1)) * random.standard_t(
        6, months.shape
    )
    steps = np.where(random.random((clients, 1)) < rounders, 0.25, step)
    weights = (np.rint(aims / steps) * steps).clip(0, 1).round(4)
    for turn in range(1, answers):
        weights[:, turn] = np.where(random.random(clients) < habit, weights[:, turn - 1], weights[:, turn])
    dates = [f"{2005 + month // 12}-{month % 12 + 1:02}" for month in months.cumsum(axis=1).ravel()]
    return pd.DataFrame(
        {
            "client": np.repeat(range(clients), answers),
            "date": dates,
            "state": "calm",
            "weight": weights.ravel(),
        }
    )


@pytest.mark.parametrize("answering", [{"step": 0.25}, {"step": 0.1, "habit": 0.6}, {"rounders": 0.4}])
def test_coarse_scales_habit_and_rounding_neither_fake_change_nor_hide_it(answering):
    steady, moving = (ra.fit(ONE_STATE, wanderers(walk=walk, **answering)) for walk in (0, 0.12))
    assert steady.facts["change"]["estimate"] < 0.001 < 0.002 < moving.facts["change"]["estimate"]
    assert moving.facts["change"]["measured"]
    investor = steady.config.investor
    assert investor.inertia == pytest.approx(answering.get("habit", 0), abs=0.1)
    assert max(kind.lapse for kind in investor.mistakes_by_kind) < 0.15
    if "step" in answering:
        assert np.diff(investor.offered) == pytest.approx(answering["step"])
    rise = moving.disagreement.iloc[-1] - moving.disagreement.iloc[0]
    assert abs(rise["fitted"] - rise["observed"]) < abs(rise["without_change"] - rise["observed"])


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ({"clients": 25, "answers": 3}, "only 25 clients"),
        ({"answers": 2, "gaps": (1, 2)}, "span only"),
        ({"answers": 2, "gaps": (60, 60)}, "all alike"),
    ],
)
def test_it_says_when_the_log_cannot_tell(shape, words):
    found = ra.fit(ONE_STATE, wanderers(walk=0.05, step=0.1, **shape))
    assert not found.facts["change"]["measured"] and found.facts["change"]["estimate"] < 0.02
    assert words in " ".join(str(found).split()) and "What would help" in " ".join(str(found).split())


def test_a_log_without_dates_gets_no_change_and_a_note():
    found = ra.fit(ONE_STATE, wanderers(walk=0.2, clients=50).drop(columns="date"))
    assert found.config.investor.change == 0 and "no change is fitted" in " ".join(str(found).split())


def test_a_few_stray_answers_are_no_options():
    weights = np.r_[np.repeat([0.2, 0.4, 0.6], 300), 0.8, 0.37, 0.555]
    assert options_in(weights).tolist() == [0.2, 0.4, 0.6, 0.8]


def test_it_keeps_what_it_does_not_fit_and_names_what_it_drops():
    settings = ONE_STATE | {
        "advisor": {"options": {"level": 2}, "every": 9, "assumed_change": 0.5, "xi": 1},
        "sweep": {"investor.kappa": [0, 0.001], "investor.mistakes.r": [1, 2]},
        "figure": {"title": "Ours"},
    }
    with pytest.warns(ra.InputWarning, match=r"assumed_change, advisor.xi, sweep.investor.mistakes.r"):
        new = ra.fit(settings, simulated(40, 4)).config
    assert new.advisor.model_dump(exclude_defaults=True) == {
        "options": {"level": 2},
        "every": 9,
        "min_gap": 6,
        "discretion": "safer",
    }
    assert list(new.sweep) == ["investor.kappa"] and new.figure.title == "Ours"


def test_the_baselines_worked_by_hand():
    known, tested = (
        sample.Sample(histories([0, 1, 0], [0, 0, 0], 0), np.array(risk), None, None, None)
        for risk in ([0.4, 0.2, 0.6], [0.8, 0.3, 0.9])
    )
    found = baselines(known, tested, 2)
    assert found["crowd"] == pytest.approx([0.5, 0.2, 0.5])
    assert found["own_mean"][1:] == pytest.approx([0.2 + 0.3, 0.5 + 0.2])
    assert found["last_answer"][1:] == pytest.approx([0.8, 0.3])


def test_the_command_writes_a_config_that_the_others_take_and_the_same_one_each_time(cli):
    config = write("firm.yaml", json.dumps(ONE_STATE | {"investor": {"kappa": 0.001, "fixed_theta": 4}}))
    simulated(80, 8, change=0.05).to_csv("log.csv", index=False)
    found = json.loads(cli("fit", config, "log.csv", "--json").out)
    assert (
        set(found["held_out"]["baselines"]) == {"crowd", "own_mean", "shrinkage", "last_answer"}
        and found["log_likelihood"] < 0
    )
    assert "shrinkage" in cli("fit", config, "log.csv", "--out", "again.yaml", "--no-plot").out
    assert Path("again.yaml").read_bytes() == Path("firm_fitted.yaml").read_bytes()
    assert ra.load_config("again.yaml").investor.kappa == 0.001 and Path("firm_fitted_fit.png").exists()
    assert "\n# Chance of change in a month: " in Path("again.yaml").read_text(encoding="utf-8")
    assert ra.tune("again.yaml").every < 60
    regret = ra.run("again.yaml").summary.set_index("model")["regret"]
    assert regret["adaptive"] < regret["periodic"]


def test_a_large_log_is_sampled_and_says_so(cli, monkeypatch):
    monkeypatch.setattr(sample, "MOST_ROWS", 200)
    simulated(100, 5).to_csv("log.csv", index=False)
    errors = cli("fit", write("a.yaml", json.dumps(ONE_STATE)), "log.csv", "--no-plot").err
    assert "seeded sample: 40 of the clients" in errors


@pytest.mark.accepting("dates")
def test_a_catalogue():
    names, random = np.array(["cash", "cautious", "bold"]), np.random.default_rng(0)
    own = np.repeat(random.integers(0, 3, 150), 6)
    chosen = np.where(random.random(900) < 0.1, random.integers(0, 3, 900), own)
    log = pd.DataFrame({"client": np.repeat(range(150), 6), "state": "low", "portfolio": names[chosen]})
    found = ra.fit(ROOT / "configs/examples/semideviation.yaml", log)
    assert found.facts["held_out"]["rmse"] < found.facts["held_out"]["baselines"]["shrinkage"]
    advice = ra.advise(ra.load_config(found.config, {"advisor.discretion": "full"}), log, state="low")
    assert np.mean(advice["portfolio"].fillna(advice["until_then"]) == names[own[::6]]) > 0.95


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


def test_under_gradual_drift_the_written_sd_predicts_better_than_the_most_likely_one(monkeypatch):
    random = np.random.default_rng(0)
    own = random.uniform(0.3, 0.7, (600, 1)) + random.normal(0, 0.07, (600, 8)).cumsum(axis=1)
    weights = (own + random.normal(0, 0.04, own.shape)).clip(0, 1).round(2).ravel()
    dates = np.tile([f"{2010 + year}-01" for year in range(8)], 600)
    log = pd.DataFrame({"client": np.repeat(range(600), 8), "date": dates, "weight": weights})
    moved = ra.fit(ONE_STATE, log).facts["held_out"]["rmse"]
    monkeypatch.setattr("roboadvise_cli.studies.fit.prediction._MOST_SD_MOVE", 0)
    assert moved < ra.fit(ONE_STATE, log).facts["held_out"]["rmse"]


@pytest.mark.accepting("no-effect")
def test_the_interval_leaves_out_five_percent_of_a_normal_likelihood_at_each_end():
    parameters, found = tiny_case()
    centre, spread = np.log(0.01), 0.3
    found.maximise = lambda start, fixed: likelihood.Maximum(
        start, -0.5 * ((start.log_rate[0] - centre) / spread) ** 2
    )
    best = likelihood.Maximum(dataclasses.replace(parameters, log_rate=np.array([centre])), 0.0)
    change = measure_change(found, best, 12)
    ends = statistics.NormalDist(centre, spread).quantiles(20)[::18]
    assert [change.low, change.high] == pytest.approx(-np.expm1(-np.exp(ends)), rel=0.005)


@pytest.mark.parametrize("only_new", [False, True])
def test_who_replies_and_who_comes_forward_are_recovered(only_new):
    found = ra.fit(coverage.MARKET, coverage.event_log(0.01, 1, 1200, only_new))
    investor = found.facts["investor"]
    # 1,200 clients give standard errors near 0.01 for the first two; some 1,400 changes, near 0.03 for the
    # share.
    assert (investor["response"], investor["response_sd"]) == pytest.approx((0.6, 0.25), abs=0.03)
    assert investor["initiative"]["after_change"] == pytest.approx(0.5, abs=0.1)
    assert (investor["initiative"]["otherwise"], investor["change"]) == pytest.approx((0.01, 0.01), rel=0.2)
    assert "of their changes by themselves" in " ".join(str(found).split())


def test_a_log_that_keeps_only_her_new_picks_does_not_make_her_seem_wilder():
    random, rows = np.random.default_rng(0), []
    best, held = random.uniform(0.2, 0.9, 1000), np.zeros(1000)
    for month in range(72):
        pick, asked = (4 * random.normal(best, 0.1)).round().clip(0, 4) / 4, month % 24 == 0
        logged = asked | (random.random(1000) < 0.04) & (pick != held)
        held = np.where(logged, pick, held)
        when = f"{2010 + month // 12}-{month % 12 + 1:02}", "firm" if asked else "client"
        rows += [(client, *when, pick[client]) for client in np.flatnonzero(logged)]
    found = ra.fit(ONE_STATE, pd.DataFrame(rows, columns=["client", "date", "source", "weight"]))
    assert found.config.investor.mistakes.sd == pytest.approx(0.1, rel=0.1)


def test_with_no_asks_after_the_first_it_says_that_it_cannot_tell():
    log = coverage.event_log(0.01, 1)
    found = ra.fit(coverage.MARKET, log[(log["source"] == "client") | (log["date"] == "2005-01")])
    assert not found.facts["reported"]["measured"] and not found.facts["change"]["measured"]
    assert (
        "keep to themselves" in found.facts["reported"]["doubt"] and "response" not in found.facts["investor"]
    )


def test_clients_who_speak_up_when_unhappy_are_taken_to_report_more_than_those_who_tinker():
    def reported(unhappy, idle):
        random, rows = np.random.default_rng(0), []
        best, held = random.uniform(0.2, 0.9, 500), np.zeros(500)
        for month in range(84):
            best = (best + (random.random(500) < 0.01) * random.normal(0, 0.25, 500)).clip(0.1, 1)
            pick, asked = (best + 0.05 * random.standard_t(6, 500)).clip(0, 1).round(1), month % 18 == 0
            rows_now = asked | (random.random(500) < idle + unhappy * (held - best) ** 2) & (pick != held)
            held = np.where(rows_now, pick, held)
            when = f"{2010 + month // 12}-{month % 12 + 1:02}", "firm" if asked else "client"
            rows += [(client, *when, pick[client]) for client in np.flatnonzero(rows_now)]
        return ra.fit(ONE_STATE, pd.DataFrame(rows, columns=["client", "date", "source", "weight"])).facts[
            "reported"
        ]

    assert reported(0, 0.02)["estimate"] < 0.2 < 0.6 < reported(3, 0)["estimate"]


def test_the_config_is_one_that_a_firm_would_use_and_remembers_how_its_log_is_read(cli):
    config = write("firm.yaml", json.dumps(ONE_STATE))
    log = simulated(40, 4).rename(columns={"client": "id", "weight": "risk"})
    log.to_csv("log.csv", index=False), log.to_csv("next_month.csv", index=False)
    simulated(40, 4).to_csv("plain.csv", index=False)
    assert (
        "discretion is safer"
        in cli("fit", config, "log.csv", "--client=id", "--answer=risk", "--no-plot").out
    )
    assert ra.load_config("firm_fitted.yaml").models == ["adaptive", "calendar", "periodic", "never"]
    advice = [cli("advise", "firm_fitted.yaml", name) for name in ("log.csv", "next_month.csv", "plain.csv")]
    assert len({one.out for one in advice}) == 1 and "invertible" not in cli("check", "firm_fitted.yaml").err
    assert (
        ra.fit(ONE_STATE | {"advisor": {"discretion": "full"}}, "plain.csv").config.advisor.discretion
        == "full"
    )


def test_it_beats_only_the_baselines_that_it_clearly_beats():
    random = np.random.default_rng(0)
    actual, errors = np.zeros(400), random.normal(0, 0.1, (2, 400))
    found = {"actual": actual, "predicted": errors[0], "low": actual, "high": actual, "crowd": 2 * errors[0]}
    found |= {
        "own_mean": 2 * errors[0],
        "shrinkage": 1.001 * random.permutation(errors[0]),
        "last_answer": errors[1] / 2,
    }
    verdict = scores_of(found, np.arange(400) // 4).verdict
    assert (
        "beats the crowd's mean and her own mean; it is about as good as shrinkage; it is clearly worse"
        in verdict
    )


def test_answers_at_random_get_a_warning_in_words():
    with pytest.warns(ra.InputWarning, match="taken for lapses, so advice"):
        ra.fit(ONE_STATE, simulated(150, 8, sds=(0.02,), lapse=0.6))


@pytest.mark.accepting("no-effect")
def test_a_rate_far_from_the_literatures_is_not_said_to_lean_on_it():
    doubt = ra.fit(ONE_STATE, wanderers(walk=0.3, answers=2, gaps=(24, 24), clients=2000)).facts["change"][
        "doubt"
    ]
    _, found = tiny_case()
    assert "all alike" in doubt and "leans" not in selection._why_unmeasured(
        found.sample, 12, True, near_prior=False
    )


def test_where_many_hold_nothing_they_go_on_holding_nothing_and_the_rest_are_not_emptied():
    random = np.random.default_rng(0)
    log = simulated(500, 4, change=0.02, sds=(0.1,))
    log.loc[(random.random(500) < 0.65)[log["client"]], "weight"] = 0.0
    with pytest.warns(ra.InputWarning, match="want no risk at all"):
        found = ra.fit(ONE_STATE, log)
    advice = ra.advise(found.config, log).assign(most=log.groupby("client")["weight"].max().to_numpy())
    held = advice["weight"].fillna(advice["until_then"])
    assert found.config.investor.mistakes.lapse < 0.3 and (held[advice["most"] == 0] == 0).all()
    assert held[advice["last_answer"] > 0.5].mean() > 0.4


def test_with_two_options_nobody_is_advised_far_below_both():
    random, own = np.random.default_rng(0), np.repeat([0.4, 0.6], 75)
    log = pd.DataFrame(
        {
            "client": np.repeat(range(30), 5),
            "state": random.choice(["low", "medium", "high"], 150, p=[0.5, 0.4, 0.1]),
        }
    )
    log = log.assign(
        weight=np.where(random.random(150) < 0.1, 1 - own, own), date=np.tile(range(2010, 2015), 30)
    )
    assert ra.advise(ra.fit({}, log).config, log, state="high")["weight"].min() > 0.25


@pytest.mark.accepting("copies", "dates")
def test_every_portfolio_that_some_theta_chooses_has_one_well_inside_its_range(cli):
    law = {"mean": [0.009, 0.002], "volatility": [0.046, 0.018], "correlation": [[1, 0.3], [0.3, 1]]}
    shares = (20, 35, 58, 59, 60, 85, 100)
    catalogue = {f"P{one}": {"holdings": {"stocks": one / 100, "bonds": 1 - one / 100}} for one in shares}
    settings = {
        "market": {"assets": ["stocks", "bonds"], "states": {"all": law}},
        "portfolios": {"catalogue": catalogue},
    }
    log = pd.DataFrame({"client": np.repeat(range(70), 4), "portfolio": np.repeat(list(catalogue), 40)})
    found = ra.fit(settings, log, out="fitted.yaml", plot=False)
    assert ra.advise(found.config, log)["portfolio"].tolist() == log["portfolio"][::4].tolist()
    listed = cli("check", "fitted.yaml").out.split("In all:")[1]
    assert all(f"{name} for θ" in listed for name in catalogue)


@pytest.mark.accepting("no-effect")
def test_each_of_three_kinds_is_written_with_its_own_fraction():
    parameters = dataclasses.replace(
        tiny_case()[0], log_odds=np.log([0.5, 0.2, 0.3]), log_sd=np.log([0.3, 0.05, 0.1]), lapse=np.zeros(3)
    )
    kinds = investor_settings(parameters, 0.0, ("calm", "storm"), False)["kinds"]
    assert [(one["mistakes"]["sd"], one["fraction"]) for one in kinds] == [
        (0.05, 0.2),
        (0.1, 0.3),
        (0.3, 0.5),
    ]
