"""The kernel against its rivals, and how its time grows."""

import operator
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from joblib import cpu_count
from quantecon import MarkovChain

from benchmarks import rivals
from benchmarks.timing import best_times, on_one_core, show
from roboadvise_cli import ASK, load_config, run
from roboadvise_cli.advisors import optimal
from roboadvise_cli.advisors.adaptive import plan, planned_policy
from roboadvise_cli.examples import ask_once_a_year
from roboadvise_cli.model.feasible import build_feasible_set
from roboadvise_cli.model.problem import build_problem

_PERIODS, _FEW, _MANY = 120, 10_000, 1_000_000


def _running(threads: int = 1, **settings: Any) -> Callable[[], Any]:
    """A whole `run`, with its exact values and tables. `__` in a name stands for a dot."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        config = load_config({}, {key.replace("__", "."): value for key, value in settings.items()})
    return lambda: run(config, threads=threads)


def measure_kernel() -> None:
    problem, cores = build_problem(load_config({})), cpu_count()
    _check_rivals()
    chain = MarkovChain(problem.chain.transitions)
    random = np.random.default_rng(0)

    def uniforms(rows: int) -> Any:
        return random.random((rows, _FEW))

    def repeated(function: Callable[[], object], times: int) -> Callable[[], object]:
        return lambda: [function() for _ in range(times)]

    # Each takes about a quarter of a second, so that none is favoured by a short lucky spell.
    work: dict[str, tuple[Callable[[], object], int]] = {
        "kernel, one thread": (_running(simulation__trials=_MANY), _MANY),
        "kernel, two threads": (_running(2, simulation__trials=2 * _MANY), 2 * _MANY),
        f"kernel, all {cores} cores": (_running(cores, simulation__trials=cores * _MANY), cores * _MANY),
        "NumPy over 10⁴ trials": (repeated(lambda: rivals.with_numpy(problem, _FEW, uniforms), 3), 3 * _FEW),
        "the same, tuned by hand": (
            repeated(lambda: rivals.with_tuned_numpy(problem, _FEW, uniforms), 8),
            8 * _FEW,
        ),
        "plain numba with np.random": (lambda: rivals.with_plain_numba(problem, 10 * _FEW), 10 * _FEW),
        "QuantEcon, state paths only": (
            repeated(lambda: chain.simulate_indices(_PERIODS, num_reps=_FEW, random_state=random), 20),
            20 * _FEW,
        ),
        "the draws alone": (lambda: rivals.draws_alone(5 * _MANY, _PERIODS), 5 * _MANY),
    }
    seconds = best_times({name: function for name, (function, _) in work.items()}, rounds=5)
    each = {name: 1e9 * seconds[name] / (trials * _PERIODS) for name, (_, trials) in work.items()}
    print("Time for one period of one trial, on the baseline")
    for name, nanoseconds in each.items():
        show(name, f"{nanoseconds:.2f} ns")
    one, two, _, numpy, tuned, plain, quantecon, _ = each.values()
    show("kernel against NumPy", f"{numpy / one:.1f}×")
    show("kernel against tuned NumPy", f"{tuned / one:.1f}×")
    show("kernel against plain numba", f"{plain / one:.1f}×")
    show("kernel against QuantEcon", f"{quantecon / one:.1f}×")
    show("two threads against one", f"{one / two:.2f}×")


def measure_parts() -> None:
    """Where the kernel's time goes, by switching off what few lanes do."""
    trials = {"simulation__trials": _MANY}
    still = {"transitions": np.eye(3), "start": "uniform"}
    work = {
        "all": _running(**trials),
        "no asks": _running(**trials, advisor__C=0),
        "nor moves": _running(**trials, advisor__C=0, market=still),
        "draws": lambda: rivals.draws_alone(_MANY, _PERIODS),
    }
    whole, no_asks, no_moves, draws = best_times(work, rounds=5).values()
    print("Shares of the kernel's time")
    show("asks and estimates, one lane at a time", f"{1 - no_asks / whole:.0%}")
    show("changes of state, one lane at a time", f"{(no_asks - no_moves) / whole:.0%}")
    show("look-ups, rewards, moments and each trial's set-up", f"{(no_moves - draws) / whole:.0%}")
    show("random draws", f"{draws / whole:.0%}")


def measure_growth() -> None:
    sweep = {"investor.kappa": [step * 1e-5 for step in range(100)], "advisor.C": list(range(1, 11))}
    tenth = sweep | {"investor.kappa": sweep["investor.kappa"][::10]}
    states = {
        f"s{index}": {"mean": 0.005 + index * 2.5e-4, "volatility": 0.03 + index * 7e-4}
        for index in range(30)
    }
    market = {"states": states, "transitions": np.where(np.eye(30), 0.92, 0.08 / 29)}
    trials = {"simulation__trials": 200_000}
    changing = _running(models=["adaptive"], investor__change=0.02)
    work = {
        "base": _running(**trials),
        "ten times the trials": _running(simulation__trials=2_000_000),
        "ten times the periods": _running(**trials, simulation__periods=1200),
        "30 states": _running(**trials, market=market),
        "a Θ of 620 values": _running(**trials, investor__theta={"min": 2.2, "max": 8.39, "step": 0.01}),
        "normal mistakes": _running(**trials, investor__mistakes={"distribution": "normal", "sd": 1}),
        "100 points": _running(sweep=tenth),
        "1,000 points": _running(sweep=sweep),
        "adaptive": _running(models=["adaptive"]),
        "change": _running(**trials, investor__change=0.02),
        "shared change": _running(**trials, investor__change=0.02, investor__shared=True),
        "planned": lambda: (_forget_plans(), changing()),
        "optimal": lambda: (
            optimal._solve.cache_clear(),
            run(load_config({"models": ["optimal"]}), engine="exact"),
        ),
    }
    seconds = best_times(work, rounds=3)
    print("Time against the baseline's, on one thread")
    for name in list(work)[1:6]:
        show(name, f"{seconds[name] / seconds['base']:.1f}×")
    show(
        "1,000 sweep points against 100",
        f"{seconds['1,000 points'] / seconds['100 points']:.1f}×",
    )
    show("adaptive, 10⁴ trials", f"{seconds['adaptive']:.2f} s")
    show("the same under change, with its plan", f"{seconds['planned']:.2f} s")
    for name in ("change", "shared change"):
        show(f"the paper's models with {name}", f"{seconds[name] / seconds['base']:.2f}×")
    show("optimal, solved and valued", f"{seconds['optimal']:.2f} s")


def _latest_answer(state, period, answers, model):
    return ASK if period % model.periods_per_year == 0 else answers[-1].theta


def _with_numpy() -> Callable[[], Any]:
    """The paper's three models on 10⁴ trials, in ordinary NumPy."""
    problem, random = build_problem(load_config({})), np.random.default_rng(0)
    return lambda: rivals.with_numpy(problem, _FEW, lambda rows: random.random((rows, _FEW)))


def _forget_plans() -> None:
    for cached in (planned_policy.make_plans, plan._grid, plan._state_tables):
        cached.cache_clear()


def measure_advisors() -> None:
    models = {name: name for name in ("robo_advisor", "periodic", "optimal", "adaptive")}
    models |= {
        "own: ask_once_a_year": ask_once_a_year,
        "own: a yearly review of her latest answer": _latest_answer,
    }
    trials = _MANY // 4
    work = {name: _running(models=[model], simulation__trials=trials) for name, model in models.items()}
    seconds = best_times(work | {"NumPy": _with_numpy()}, rounds=3)
    print(f"Speed against NumPy's for the paper's models, on {trials:,} trials and one thread")
    for name in models:
        show(name, f"{seconds['NumPy'] / _FEW / (seconds[name] / trials):.1f}×")


def measure_hidden_state() -> None:
    problem, random, trials = build_problem(load_config({})), np.random.default_rng(0), 10 * _FEW
    ours = _running(models=["robo_advisor"], sees="returns", trials=trials)
    with warnings.catch_warnings(action="ignore"):
        row, theirs = ours().summary.iloc[0], rivals.with_hidden_state(problem, trials, random)
        assert abs(row["regret"] - theirs.mean()) < 4 * 2**0.5 * row["regret_std_error"]
        work = {"ours": on_one_core(ours), "NumPy": lambda: rivals.with_hidden_state(problem, _FEW, random)}
        seconds = best_times(work, rounds=8)
    print("Algorithm 1 with the state hidden, on one thread")
    show("faster than NumPy by", f"{seconds['NumPy'] / _FEW / (seconds['ours'] / trials):.1f}×")


def measure_estimator() -> None:
    print("The conditional estimator against the plain one, on configs/how_often.yaml")
    for model in ("calendar", "adaptive"):
        settings = {"models": [model], "simulation.trials": 10 * _FEW}
        work = {
            name: partial(
                run,
                load_config("configs/how_often.yaml", settings | {"simulation.estimator": name}),
                threads=1,
            )
            for name in ("conditional", "plain")
        }
        time = operator.truediv(*best_times(work, rounds=3).values())
        variance = operator.truediv(*(one().summary["regret_std_error"].item() ** 2 for one in work.values()))
        show(
            f"{model}: time, variance, and their product",
            f"{time:.2f}×, {variance:.3f}×, {time * variance:.3f}×",
        )


class _BackOff:
    """The manual's."""

    def __init__(self, wait=6):
        self.wait, self.due = wait, 0

    def __call__(self, state, period, answers, model):
        if period < self.due:
            return answers["theta"].mean()
        self.due, self.wait = period + self.wait, 2 * self.wait
        return ASK


class _YearlyReview:
    def __call__(self, state, period, answers, model):
        return _latest_answer(state, period, answers, model)


def measure_plain_python() -> None:
    print("A run of an advisor in plain Python, against its own calls in a bare loop")
    trials = 1000
    for name, kind in (("backing off", _BackOff), ("a yearly review", _YearlyReview)):
        calls: list[tuple[Any, ...]] = []

        class Watched(kind):
            def __call__(self, *arguments, calls=calls):
                calls.append(arguments)
                return super().__call__(*arguments)

        def bare(kind=kind, calls=calls) -> None:
            for _ in range(trials):
                advisor = kind()
                for arguments in calls:
                    advisor(*arguments)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _running(models=[Watched], simulation__trials=1)()
            assert len(calls) == _PERIODS
            seconds = best_times(
                {"run": _running(models=[kind], simulation__trials=trials), "bare": bare}, rounds=5
            )
        show(
            name,
            (
                f"{seconds['run'] / seconds['bare']:.2f}×, "
                f"{1e6 * seconds['run'] / trials / _PERIODS:.1f} µs a period"
            ),
        )


def measure_sweeps() -> None:
    counts = list(range(1, 11))
    kappas = [step * 1e-5 for step in range(100)]
    square = {"investor.kappa": kappas[::10], "advisor.C": counts}
    print("Sweeps")
    for trials in (_FEW, 10 * _FEW):
        work = {
            "one": _running(simulation__trials=trials),
            "all": _running(simulation__trials=trials, sweep=square),
        }
        seconds = best_times(work, rounds=4)
        show(
            f"a point of κ × C against a run of its own, {trials:,} trials",
            f"{seconds['all'] / 100 / seconds['one']:.2f}",
        )
    sweeps = {
        "κ × C, 10⁴ trials": {"sweep": square | {"investor.kappa": kappas}},
        "κ × C, 10⁵ trials": {"sweep": square | {"investor.kappa": kappas}, "simulation__trials": 10 * _FEW},
        "seed × C, 10⁴ trials": {"sweep": {"simulation.seed": list(range(100)), "advisor.C": counts}},
    }
    for name, settings in sweeps.items():
        work = {"one": on_one_core(_running(**settings)), "two": _running(2, **settings)}
        one, two = best_times(work, rounds=1).values()
        show(f"1,000 points of {name}: two threads against one", f"{one / two:.2f}×, {two:.2f} s")
    rates = {"investor.kappa": [2e-4, 4e-4, 8e-4, 16e-4], "investor.change": [0.003, 0.01, 0.02]}
    planned = on_one_core(_running(models=["adaptive"], sweep=rates))
    twelve, numpy = best_times(
        {"sweep": lambda: (_forget_plans(), planned()), "NumPy": _with_numpy()}, 4
    ).values()
    show("a point of 4 κ × 3 rates with adaptive, against NumPy", f"{twelve / 12 / numpy:.2f}× the time")


def measure_frontier() -> None:
    random = np.random.default_rng(0)
    names = [f"asset {number}" for number in range(50)]
    samples = random.normal(0.006, 0.04, (3, 240, 50)) + random.normal(0, 0.03, (3, 240, 1))
    laws = [{"mean": sample.mean(axis=0), "covariance": np.cov(sample.T)} for sample in samples]
    market = {"assets": names, "states": dict(zip(("low", "medium", "high"), laws, strict=True))}
    config = load_config({"market": market})
    seconds = best_times(
        {"solve": lambda: build_feasible_set(config).choose(np.linspace(2.2, 8.3, 62))}, rounds=3
    )
    show("the frontier of 50 assets, 3 states and 62 θ", f"{seconds['solve']:.2f} s")


def _check_rivals() -> None:
    config = load_config({})
    problem, yearly = build_problem(config), run(config).yearly
    ours, errors = (yearly[column].to_numpy().reshape(3, -1).T for column in ("mean", "std_error"))
    for rival in (rivals.with_numpy, rivals.with_tuned_numpy):
        means, variances = rival(problem, _FEW, rivals.kernel_uniforms(_FEW))
        np.testing.assert_allclose(means, ours, rtol=1e-12)
        np.testing.assert_allclose(np.sqrt(variances / (_FEW - 1)), errors, rtol=1e-9)
    exact = yearly["exact"].to_numpy().reshape(3, -1).T
    assert (np.abs(rivals.with_plain_numba(problem, _FEW) - exact) < 4.5 * errors).all()
