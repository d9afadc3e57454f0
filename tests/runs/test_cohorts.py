import sys

import numpy as np
import pytest

import roboadvise_cli as ra
from roboadvise_cli.runs.checkpoint import Checkpoint
from tests.helpers import contents, finish, start, write

LEARNER = """
from roboadvise_cli import ASK

heard = []

class Learner:
    # Asks its first two clients, and gives everyone the mean of what they said.

    def __call__(self, state, period, answers, model):
        if period == 0 and len(heard) < 2:
            return ASK
        if period == 1 and len(answers):
            heard.append(answers[0].theta)
        return sum(heard) / len(heard)

class Counter:
    calls = 0

    def __call__(self, state, period, answers, model):
        Counter.calls += 1
        return 5.0
"""
CONFIG = "models: [learning:Learner]\nT: 3\ntrials: 1000\ncohort: 25\n"
RUN = ("run", "cohorts.yaml", "--no-plot")


@pytest.fixture(autouse=True)
def learner(monkeypatch, in_empty_folder):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write("learning.py", LEARNER)
    write("cohorts.yaml", CONFIG)
    yield
    sys.modules.pop("learning", None)


def test_over_twelve_seeds_a_learner_spreads_as_its_error_says():
    results = [ra.run(ra.load_config("cohorts.yaml", {"seed": seed, "by_trial": True})) for seed in range(12)]
    spread = np.std([result.summary["regret"][0] for result in results], ddof=1)
    stated = np.mean([result.summary["regret_std_error"][0] for result in results])
    assert 0.49 < spread / stated < 1.56  # the central 99% of such ratios
    by_cohort = results[0].by_trial["regret"].to_numpy().reshape(40, 25)
    assert results[0].summary["regret_std_error"][0] == pytest.approx(by_cohort.mean(1).std(ddof=1) / 40**0.5)
    assert results[0].by_place["regret"].to_numpy() == pytest.approx(by_cohort.mean(axis=0))
    assert results[0].summary["asks"][0] == pytest.approx(2 / 25)  # so each cohort began afresh


@pytest.mark.slow
def test_threads_a_cluster_and_a_resume_give_the_same_bytes(cli, monkeypatch):
    cli(*RUN, "--threads", 1, "--out", "one")
    cli(*RUN, "--threads", 2, "--out", "two")
    finish(start(*RUN, "--workers", 2, "--out", "cluster"))
    add, batches = Checkpoint.add, []

    def add_then_interrupt(self, number, batch):
        add(self, number, batch)
        batches.append(batch)
        if len(batches) == 7:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "add", add_then_interrupt)
    cli(*RUN, "--out", "resumed", status=130)
    assert "Resuming" in cli(*RUN, "--out", "resumed").err
    expected = contents("one/cohorts", "*.csv")
    assert "by_place.csv" in expected
    for other in ("two", "cluster", "resumed"):
        assert contents(f"{other}/cohorts", "*.csv") == expected


def test_without_cohorts_a_learner_is_refused_and_code_that_only_counts_is_not(cli):
    assert "simulation.cohort" in cli(*RUN, "--set", "cohort=null", status=2).err
    cli(*RUN, "--set", "cohort=null", "--set", "models=[learning:Counter]")


def test_trials_must_fill_their_cohorts(cli):
    assert "simulation.cohort" in cli(*RUN, "--set", "trials=1010", status=2).err


def test_the_figure_by_place_is_drawn_and_the_folder_opens_again(cli):
    cli("run", "cohorts.yaml", "--set", "trials=100")
    assert "cohorts_by_place.png" in contents("results/cohorts")
    assert ra.load_results("results/cohorts").by_place["place"].tolist() == list(range(1, 26))


def test_what_is_kept_in_a_default_argument_starts_afresh_too():
    def first_client_only(state, period, answers, model, *, met=[]):  # noqa: B006
        met.append(period)
        return ra.ASK if len(met) == 1 else 5.0

    class Advisor:
        def __call__(self, *arguments):
            return first_client_only(*arguments)

    summary = ra.run({"models": [Advisor], "T": 2, "trials": 20, "cohort": 5}).summary
    assert summary["asks"][0] == pytest.approx(1 / 5)
