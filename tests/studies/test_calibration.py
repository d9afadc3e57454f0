import json
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from roboadvise_cli import InputError, InputWarning, load_config
from roboadvise_cli.reading.series import Series
from roboadvise_cli.studies.calibrate import regimes as calibration
from roboadvise_cli.studies.states import state_forecasts
from tests.helpers import ROOT, write

SAMPLE = ROOT / "docs/samples/made_up_prices.csv"


def series_of(returns):
    return Series("made_up.csv", 0, returns, None, "")


@pytest.mark.slow
def test_known_parameters_are_recovered():
    # The chain goes round one way, so a transposed matrix would be far off.
    moves = np.array([[0.95, 0.05, 0], [0, 0.9, 0.1], [0.15, 0, 0.85]])
    means, volatilities = np.array([0.01, 0.005, -0.02]), np.array([0.01, 0.035, 0.1])
    random, states = np.random.default_rng(0), [0]
    for _ in range(2000):
        states.append(random.choice(3, p=moves[states[-1]]))
    fit = calibration.fit_market(series_of(random.normal(means[states], volatilities[states])), 3)
    assert (np.abs(fit.means - means) < 4 * volatilities / np.sqrt(np.bincount(states))).all()
    assert fit.volatilities == pytest.approx(volatilities, rel=0.12)
    assert fit.transitions == pytest.approx(moves, abs=0.06)
    assert np.mean(fit.probabilities.argmax(axis=1) == states) > 0.85


def test_the_written_config_runs_has_the_stated_likelihood_and_is_the_same_each_time(cli):
    found = json.loads(cli("calibrate", SAMPLE, "--json", "--out", "market.yaml").out)
    market = load_config("market.yaml").market
    assert market == load_config({"market": found["market"]}).market
    prices = np.loadtxt(SAMPLE, delimiter=",", skiprows=3, usecols=1)
    returns = prices[1:] / prices[:-1] - 1
    densities = np.array([norm.pdf(returns, law.mean, law.volatility) for law in market.states.values()]).T
    assert np.log((state_forecasts(market, returns) * densities).sum(axis=1)).sum() == pytest.approx(
        found["log_likelihood"], abs=1e-4
    )
    assert "expected stay" in cli("calibrate", SAMPLE, "--out", "again.yaml").out
    assert (
        Path("again.yaml").read_bytes() == Path("market.yaml").read_bytes()
        and Path("market_states.png").exists()
    )


def test_one_state_is_the_sample_and_needs_no_statsmodels(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels.tsa.regime_switching.markov_regression", None)
    write("r.yaml", "my own config")
    outcome = cli(
        "calibrate",
        write("r.csv", "Month,Return\n2020-01,1%\n2020-02,-2%\n2020-03,4%"),
        "--states",
        1,
        "--json",
    )
    assert json.loads(outcome.out)["market"]["states"] == {"all": {"mean": 0.01, "volatility": 0.03}}
    assert "too short" in outcome.err and Path("previous/1/r.yaml").read_text() == "my own config"
    cli("run", "r.yaml", "--no-plot")
    assert "[calibrate]; install it with: pip install statsmodels" in cli("calibrate", SAMPLE, status=2).err


def test_fits_of_equal_likelihood_that_disagree_get_a_warning():
    # The second half mirrors the first, so a state of booms fits exactly as well as one of slumps.
    half = np.random.default_rng(0).normal(np.repeat([0.1, 0], [60, 30]), 0.01)
    with pytest.warns(InputWarning, match="nearly equal likelihood disagree"):
        calibration.fit_market(series_of(np.r_[half, -half[::-1]]), 2)


def test_noise_has_no_states_to_find():
    with pytest.warns(InputWarning, match="no better than one state"):
        calibration.fit_market(series_of(np.random.default_rng(0).normal(0.01, 0.04, 200)), 2)


def test_if_every_start_fails_the_error_says_so(monkeypatch):
    def fail(*arguments, **options):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr("statsmodels.tsa.regime_switching.markov_regression.MarkovRegression.fit", fail)
    with pytest.raises(InputError, match="none of 24 starts gave a usable fit"):
        calibration.fit_market(series_of(np.linspace(-0.1, 0.1, 200)), 2)


@pytest.mark.parametrize(
    ("returns", "states", "words"),
    [
        (np.zeros(50), 2, "never vary"),
        (np.arange(5) / 100, 2, "too short"),
        (np.arange(5) / 100, 7, "limit of 6"),
    ],
)
def test_what_cannot_be_fitted(returns, states, words):
    with pytest.raises(InputError, match=words):
        calibration.fit_market(series_of(returns), states)


@pytest.mark.accepting("config-fit")
def test_a_state_that_sends_everyone_all_out_points_to_same_mean(cli):
    returns = np.random.default_rng(0).normal(
        np.tile(np.repeat([0.01, -0.02], [40, 15]), 5), np.tile(np.repeat([0.035, 0.09], [40, 15]), 5)
    )
    rows = (
        f"{1990 + month // 12}-{month % 12 + 1:02},7,{100 * value:.3f}%"
        for month, value in enumerate(returns)
    )
    file = write("r.csv", "Month,Other,Fund\n" + "\n".join(rows))
    errors = cli("calibrate", file, "--column", "Fund", "--states", 2, "--no-plot").err
    assert "high sends every θ all out" in errors and "--same-mean" in errors
    found = json.loads(cli("calibrate", file, "--column", "Fund", "--same-mean", "--json", "--no-plot").out)
    low, high = found["market"]["states"].values()
    assert low["mean"] == high["mean"] and (low["volatility"], high["volatility"]) == pytest.approx(
        (0.035, 0.09), rel=0.2
    )
    # The config remembers which column it was.
    cli("advise", "r.yaml", write("log.csv", "client,date,weight\na,2010-01,40%"), "--market", file)
