"""The decision after many moments of one log, in one pass, against `advise` on each of them alone."""

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.model.events import Histories
from roboadvise_cli.studies.advise.decision import Terms, decide
from roboadvise_cli.studies.advise.table import Moment, contacts_in
from roboadvise_cli.studies.inputs import read_clients

FIRM = {
    "market": {"states": {"all": {"mean": 0.008, "volatility": 0.03}}},
    "investor": {
        "shared": True,
        "change": 0.02,
        "response": 0.7,
        "mistakes": {"distribution": "weight", "sd": 0.1},
    },
    "advisor": {"discretion": "safer", "min_gap": 6, "C": 3},
}


@pytest.mark.parametrize("name", ["adaptive", "calendar", "periodic", "robo_advisor"])
def test_each_moment_gets_what_advise_would_have_said_then(name, monkeypatch):
    monkeypatch.setattr("roboadvise_cli.support.arrays.ROWS_AT_ONCE", 5)
    random, config = np.random.default_rng(0), ra.load_config(FIRM)
    months = pd.period_range("2015-01", periods=120, freq="M").astype(str)
    dates = months[np.sort(random.choice(120, 14, replace=False))]
    weights = np.where(random.random(14) < 0.7, random.uniform(0.3, 0.9, 14).round(2), np.nan)
    log = pd.DataFrame({"client": "a", "date": dates, "source": "firm", "weight": np.r_[0.6, weights[1:]]})
    advisor, rows = describe(name).build(config), np.arange(1, 14)
    contacts = contacts_in(read_clients(config, log, None, None, True, {}).log, advisor, Moment(0, 0, 0))
    events = contacts.histories.events
    moments = contacts._replace(histories=Histories(events, 0 * rows, rows, events.period[rows]))
    found = decide(config, advisor, moments, 0, 0, Terms(0.15))
    alone = pd.concat(ra.advise(config, log[:row], date=dates[row], advisor=name) for row in rows)
    assert found.held.risk.tolist() == alone["weight"].fillna(alone["until_then"]).tolist()
    assert (found.calls.priority > 0).tolist() == alone["action"].isin(["ask", "review"]).tolist()
    assert found.assessment.theta.tolist() == pytest.approx(alone["theta"].tolist())
