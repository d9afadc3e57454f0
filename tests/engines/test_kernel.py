import platform

import numpy as np
import pandas as pd
import pytest

from roboadvise_cli import load_config, run
from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.schema import PAPER_MODELS
from roboadvise_cli.engines import kernel
from roboadvise_cli.engines.monte_carlo import KernelJob
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.runs.executor import Task, Threads
from tests import literal
from tests.helpers import assert_agrees, python, random_answers, random_people, random_settings


@pytest.fixture(scope="module")
def g():
    return [{theta: literal.best_weight(theta, state) for theta in literal.THETA} for state in range(3)]


@pytest.mark.parametrize(
    ("seed", "asks", "kappa", "r", "discount"),
    [(0, (5, 5, 5), 0.0008, 3, 1), (2**63 + 5, (0, 2, 4), 0.002, 1, 0.97)],
)
def test_algorithm_one_played_literally_gives_the_same_rewards(g, seed, asks, kappa, r, discount):
    trials, periods = 150, 30  # more than one set of lanes, and a partial year
    played = np.array(
        [literal.play_trial(g, seed, trial, periods, asks, kappa, r, discount) for trial in range(trials)]
    )
    results = run(
        load_config(
            {
                "investor": {"kappa": kappa, "mistakes": {"r": r}},
                "advisor": {"C": dict(zip(("low", "medium", "high"), asks, strict=True))},
                "simulation": {
                    "trials": trials,
                    "periods": periods,
                    "seed": seed,
                    "discount": discount,
                    "by_period": True,
                },
            }
        )
    )
    years = np.add.reduceat(played, [0, 12, 24], axis=1)
    regrets = (played[:, :, :1] - played).cumsum(axis=1)
    for table, mean, error, values in (
        (results.yearly, "mean", "std_error", years),
        (results.summary, "total", "total_std_error", played.sum(axis=1, keepdims=True)),
        (results.summary, "regret", "regret_std_error", regrets[:, -1:]),
        (results.by_period, "cumulative_regret", "cumulative_regret_std_error", regrets),
    ):
        assert table[mean].to_numpy() == pytest.approx(values.mean(axis=0).T.ravel(), abs=1e-14)
        assert table[error].to_numpy() == pytest.approx(
            values.std(axis=0, ddof=1).T.ravel() / trials**0.5, abs=1e-14
        )
    assert results.yearly["partial"].tolist() == [False, False, True] * 3


def test_intervals_cover_the_exact_value_95_times_in_100():
    config = load_config(
        {"simulation": {"trials": 1000, "periods": 24}, "sweep": {"simulation.seed": list(range(1000))}}
    )
    yearly = run(config).yearly
    covered = (
        yearly["exact"]
        .between(yearly["ci_low"], yearly["ci_high"])
        .groupby([yearly["model"], yearly["year"]])
        .mean()
    )
    # Over 1,000 seeds a share of 95% has a standard deviation of 0.7%.
    assert covered.between(0.928, 0.972).all(), covered


def random_offers(seed):
    return random_answers(seed, inertia=False)


@pytest.mark.parametrize("case", [random_settings, random_people, random_offers])
@pytest.mark.parametrize("seed", range(60))
@pytest.mark.accepting("no-effect")
def test_the_engines_agree_on_random_cases(case, seed):
    results = run(load_config(case(seed)))
    assert_agrees(results.summary, "total", "total_std_error", "total_exact")
    assert_agrees(results.summary, "regret", "regret_std_error", "regret_exact")
    assert_agrees(results.yearly[results.yearly["year"] <= 2], "mean", "std_error", "exact")
    assert results.summary["asks"].to_numpy() == pytest.approx(results.summary["asks_exact"], abs=0.15)


@pytest.mark.parametrize("case", [random_settings, random_people, random_offers])
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.accepting("no-effect")
def test_the_kernel_gives_what_the_loop_gives(case, seed):
    config = load_config(case(seed), {"simulation.by_period": True})
    fused = KernelJob(config, kappas=(config.investor.kappa,))
    moments = kernel.PaperModels(AlgorithmOne.of(config), seed, fused.kappas, True).play(7, 300)
    for model in PAPER_MODELS:
        advisor = describe(model).build(config)
        looped = Simulation(advisor, seed, by_period=True).play(7, 300).moments
        assert looped.mean[0] == pytest.approx(
            fused.mean(moments, model, advisor.problem), rel=1e-9, abs=1e-13
        )
        squares = moments.values[fused.row(model, advisor.problem.kappa), :, 1]
        assert looped.values[0, :, 1] == pytest.approx(squares, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("change", [0, 0.02])
def test_results_are_the_same_bits_at_any_thread_count(change):
    settings = {"models": ["robo_advisor", "adaptive"], "simulation": {"trials": 100_001}}
    config = load_config(settings, {"investor.change": change})
    first, *others = (run(config, threads=threads) for threads in (1, 2, 7))
    assert all(first.yearly.equals(other.yearly) and first.summary.equals(other.summary) for other in others)


@pytest.mark.slow
def test_a_processor_without_wide_vectors_gives_the_same_numbers(tmp_path):
    cases = [
        {
            "models": [*PAPER_MODELS, "adaptive"],
            "simulation": {"by_period": True, "discount": 0.99},
        },
        {
            "models": ["robo_advisor"],
            "investor": {"change": 0.02, "mistakes": {"distribution": "normal", "sd": 1}},
        },
        {"investor": {"theta": {"step": "continuous"}}, "advisor": {"xi": 0.5, "C": 2}},
    ]
    code = (
        "import sys; from roboadvise_cli import run\n"
        f"for name, case in enumerate({cases}): run(case | {{'name': name}}, out=FOLDER, plot=False)"
    )
    dispatched = " ".join(np._core._multiarray_umath.__cpu_dispatch__)
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    if platform.machine() == "x86_64":
        generic |= {"NPY_DISABLE_CPU_FEATURES": dispatched, "OPENBLAS_CORETYPE": "Nehalem"}
    python(code.replace("FOLDER", "'generic'"), **generic)
    python(code.replace("FOLDER", "'here'"))
    for name in range(len(cases)):
        for table in ("summary", "yearly"):
            generic, here = (pd.read_csv(f"{folder}/{name}/{table}.csv") for folder in ("generic", "here"))
            pd.testing.assert_frame_equal(generic, here, rtol=1e-9, atol=1e-14)


def test_only_a_few_batches_are_held_however_many_there_are():
    job = KernelJob(load_config({"simulation": {"trials": 1e12}}), kappas=(0.0,))
    batches = iter(range(job.batches))
    results = Threads(2).in_order(Task(job, batch) for batch in batches)
    assert next(results).trials == job.batch_size
    results.close()
    assert next(batches) < 50


def test_one_trial_has_no_standard_error():
    summary = run(load_config({"simulation": {"trials": 1}})).summary
    assert summary["total"].notna().all() and summary["total_std_error"].isna().all()


@pytest.mark.parametrize("more", [{}, {"by_period": True, "discount": 0.98}])
def test_a_point_of_a_sweep_is_the_same_bits_as_a_run_of_its_own(more):
    base = {
        "models": [*PAPER_MODELS, "adaptive", "periodic"],
        "simulation": {"trials": 300, "periods": 30, **more},
    }
    sweep = {
        "investor.kappa": [step * 1e-4 for step in range(30)],
        "advisor.C": [1, 3],
        "advisor.every": [5, 9],
    }
    swept = run(load_config(base, {"sweep": sweep}))
    for point in ((0, 1, 5), (sweep["investor.kappa"][27], 3, 9)):
        alone = run(load_config(base, dict(zip(sweep, point, strict=True))))
        for name in ("summary", "yearly", "by_period")[: 2 + bool(more)]:
            table = getattr(swept, name)
            rows = table[(table[list(sweep)] == list(point)).all(axis=1)].drop(columns=list(sweep))
            assert rows.reset_index(drop=True).equals(getattr(alone, name))
