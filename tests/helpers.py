import csv
import io
import logging
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from roboadvise_cli import load_config, run
from roboadvise_cli.advisors.assessment import beliefs_after
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.engines.lanes import ANSWERED
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.events import events_of, whole_histories
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.support.doubts import Check, accepting
from roboadvise_cli.support.errors import InputError

ROOT = Path(__file__).parent.parent
BASELINE = ROOT / "configs" / "baseline.yaml"
COMMAND = [sys.executable, "-m", "roboadvise_cli"]
BOTH_TRAITS = {
    "shared": True,
    "change": 0.005,
    "inertia": 0.4,
    "offered": {"min": 0, "max": 1, "step": 0.1},
    "mistakes": {"distribution": "weight", "sd": 0.1},
    "kinds": [
        {"fraction": 0.7, "mistakes": {"sd": 0.05, "lapse": 0.02}},
        {"fraction": 0.3, "mistakes": {"sd": 0.2, "lapse": 0.1}},
    ],
}


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def config_of(text):
    return load_config(write("config.yaml", text))


def problem_of(overrides=None, base=None):
    return build_problem(load_config(base or {}, overrides))


def advisor_of(name, overrides=None, base=None):
    return describe(name).build(load_config(base or {}, overrides))


class Paths(NamedTuple):
    """Each is (trials, periods). `answers` count only where she answered, and `held` only elsewhere."""

    states: np.ndarray
    true: np.ndarray
    asked: np.ndarray
    answers: np.ndarray
    held: np.ndarray
    regret: np.ndarray
    answered: np.ndarray


def played(advisor, count, seed=1, path=None):
    simulation = Simulation(advisor, seed, path=path)
    paths, options = simulation.play(0, count, paths=True).paths, advisor.problem.offer.risk.shape[1]
    columns = paths["column"]
    return Paths(
        paths["state"],
        paths["true"],
        simulation.asked(paths),
        columns,
        columns - options,
        paths["regret"],
        paths["contact"] & ANSWERED > 0,
    )


def histories(states, answers, ages):
    """From arrays that broadcast to (clients, answers)."""
    states, answers, ages = np.broadcast_arrays(states, np.atleast_2d(answers), ages)
    client = np.indices(answers.shape)[0].ravel()
    states, answers = states.ravel().astype(int), answers.astype(int)
    return events_of(client, len(answers), states, -1.0 * ages.ravel(), states >= 0, answers.ravel())


def belief_after(problem, events):
    return next(beliefs_after(problem, whole_histories(events), 0))[1]


def summary_of(overrides=None, base=None, engine="monte-carlo"):
    return run(load_config(base or {}, overrides), engine=engine).summary.set_index("model")


def rows_in(text):
    return list(csv.DictReader(io.StringIO(text)))


def contents(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in Path(folder).glob(pattern) if path.is_file()}


def start(*arguments, program=COMMAND, **options):
    """The command as a process of its own."""
    command = [*program, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


_PAUSING = """
import pathlib, time
from roboadvise_cli.cli.main import main
from roboadvise_cli.runs.checkpoint import Checkpoint
add = Checkpoint.add
def add_and_wait(self, *batch):
    add(self, *batch)
    if not pathlib.Path("go on").exists():
        self.save()
        while not pathlib.Path("go on").exists():
            time.sleep(0.01)
Checkpoint.add = add_and_wait
main()
"""


def start_pausing(*arguments):
    """A run that saves its first batch, and then waits for a file named `go on`."""
    return start(*arguments, program=[sys.executable, "-c", _PAUSING])


def finish(process, status=0):
    try:
        _, errors = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, errors
    return errors


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def wait_until(condition, process):
    deadline = time.monotonic() + 180
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def random_settings(seed, for_optimal=False):
    """A small random case of the model. Together the seeds range over every option."""
    random = np.random.default_rng(seed)
    names = [f"s{index}" for index in range(random.integers(1, 5))]

    def either(*options):
        return options[random.integers(len(options))]

    def maybe_by_state(draw):
        return either(draw(), {name: draw() for name in names})

    def law():
        moments = {"mean": random.uniform(-0.004, 0.014), "volatility": random.uniform(0.01, 0.06)}
        observed = {"returns": random.normal(0.008, 0.04, 9).tolist()}
        return either(moments, moments | {"distribution": "student_t", "df": 5}, observed)

    moves = random.dirichlet(np.ones(len(names)), len(names)) * (random.random((len(names),) * 2) > 0.25)
    moves += np.diag(random.uniform(0.05, 3, len(names)))
    market = {
        "states": {name: law() for name in names},
        "risk_free": maybe_by_state(lambda: random.uniform(0, 0.003)),
        "transitions": (moves / moves.sum(axis=1, keepdims=True)).tolist(),
        "start": either("uniform", names[0], random.dirichlet(np.ones(len(names))).tolist()),
    }
    risk, unit = either(
        ({"measure": "variance"}, 0.5),
        ({"measure": "semideviation", "p": either(1, 2, 3.5)}, 0.03),
        ({"measure": "quantile_deviation", "alpha": either(0.05, 0.3)}, 0.15),
    )
    steps = either(np.arange(2, 2 + random.integers(1, 14)), np.sort(random.choice(18, 7, replace=False)) + 1)
    catalogue = {f"p{index}": {name: law() for name in names} for index in range(4)}
    portfolios = either({"weights": {"min": 0, "max": 1, "step": 0.01}}, {"catalogue": catalogue})
    shape = either({}, {"distribution": "normal", "sd": 2 * unit})
    if for_optimal:
        market["states"] = {
            name: {"mean": random.uniform(0.006, 0.009), "volatility": 0.05} for name in names
        }
        risk, unit, portfolios, shape = {}, 0.5, {}, {}
        steps = np.arange(4, 4 + random.integers(3, 14))
    theta = np.round(steps * unit, 6).tolist()
    investor = {
        "theta": theta,
        "prior": either(None, maybe_by_state(lambda: random.uniform(0.2, 1, len(theta)).tolist())),
        "kappa": either(0, 1e-4, 1e-3),
        "risk": risk,
        "mistakes": {
            "r": maybe_by_state(lambda: unit * int(random.integers(5))),
            "bias": either(0, unit),
            **shape,
        },
    }
    if not for_optimal and random.random() < 0.2:
        investor["fixed_theta"] = maybe_by_state(lambda: either(*theta))
    advisor = {
        "C": maybe_by_state(lambda: int(random.integers(5))),
        "xi": None if for_optimal else either(None, None, round(1.5 * unit, 6)),
        "correction": either(0, 0, unit),
    }
    finite = {"periods": int(random.integers(1, 40)), "discount": either(1, 0.95)}
    simulation = either(finite, finite, {"periods": "infinite", "discount": 0.7})
    simulation |= {"periods_per_year": either(4, 12), "trials": 20_000, "seed": seed}
    return {
        "market": market,
        "portfolios": portfolios,
        "investor": investor,
        "advisor": advisor,
        "simulation": simulation,
    }


def random_people(seed):
    """A random case whose investor shares, changes, differs or errs in the weight."""
    settings, random = random_settings(seed), np.random.default_rng([seed, 1])
    investor, names = settings["investor"], list(settings["market"]["states"])

    def mistakes():
        shape = [{}, {"distribution": "weight", "sd": random.uniform(0.02, 0.3)}][random.integers(2)]
        return shape | {"lapse": [0, 0.1][random.integers(2)]}

    investor["mistakes"] |= mistakes()
    if "fixed_theta" not in investor:
        investor["change"] = [0, 0.02, 0.02, 0.3, 1][random.integers(5)]
    if random.random() < 0.6:
        investor |= {"shared": True, "scale": {name: random.uniform(0.6, 1.5) for name in names}}
        for key in ("prior", "fixed_theta"):
            if isinstance(investor.get(key), dict):
                investor[key] = investor[key][names[0]]
        if random.random() < 0.6:
            investor["kinds"] = [{"fraction": share, "mistakes": mistakes()} for share in (0.3, 0.7)]
    settings["advisor"]["every"] = int(random.integers(1, 15))
    return settings | {"models": ["omniscient", "robo_advisor", "investor_only", "periodic", "never"]}


def random_answers(seed, inertia=True):
    """A random case whose investor picks from a few options, or repeats herself."""
    settings, random = random_people(seed), np.random.default_rng([seed, 2])
    investor, catalogue = settings["investor"], settings["portfolios"].get("catalogue")
    if catalogue or random.random() < 0.75:
        offered = np.sort(random.choice(21, random.integers(2, 8), replace=False)) / 20
        shares = random.dirichlet(np.ones(len(catalogue or offered))).tolist()
        if catalogue:
            shares = dict(zip(catalogue, shares, strict=True))
        else:
            investor["offered"] = random.permutation(offered).tolist()
        for kind in (investor, *investor.get("kinds", ())):
            kind["mistakes"] |= {"distribution": "weight", "sd": random.uniform(0.03, 0.3)}
        investor["mistakes"] |= {"lapse": 0.1, "lapse_shares": shares}
    investor["inertia"] = inertia * [0.3, 0.7, 1][random.integers(3)]
    return settings


def assert_agrees(table, estimate, error, exact, slack=1e-12):
    """Five standard errors, which thousands of sound comparisons pass."""
    assert table[exact].notna().all()
    assert ((table[estimate] - table[exact]).abs() <= 5 * table[error] + slack).all(), table


def random_contact(seed):
    """A random case whose investor ignores asks and comes forward, and may be of a kind that answers by
    chance.
    """
    random = np.random.default_rng([seed, 3])

    def either(*options):
        return options[random.integers(len(options))]

    response, share = either(1, random.uniform(0.1, 0.95)), random.uniform(0.1, 0.7)
    noisy = either({"sd": 0.25}, {"sd": 0.5}, {"lapse": 0.6}, {"lapse": 1})
    investor = {
        "shared": True,
        "change": either(0, 0.003, 0.01, 0.04),
        "kappa": either(0, 1e-4, 8e-4, 3e-3),
        "inertia": either(0, 0, 0.5),
        "offered": either(None, {"step": 0.1}, {"step": 0.25}),
        "mistakes": {"distribution": "weight", "sd": random.uniform(0.02, 0.15)},
        "kinds": either(None, *[[{"fraction": 1 - share}, {"fraction": share, "mistakes": noisy}]] * 2),
        "response": response,
        "response_sd": either(0, random.uniform(0.3, 0.95) * (response * (1 - response)) ** 0.5),
        "initiative": {"after_change": either(0, 0.5, 0.95), "otherwise": either(0, 0.005, 0.04)},
    }
    investor["initiative"]["after_change"] *= bool(investor["change"])
    simulation = {"periods": either(36, 120), "discount": either(1, 0.99), "seed": seed}
    return {"investor": investor, "simulation": simulation}


@contextmanager
def doubted(words):
    """The block has a doubt in these words, which is accepted so that the block can go on."""
    logger, stream = logging.getLogger("roboadvise_cli.support.doubts"), io.StringIO()
    logger.addHandler(handler := logging.StreamHandler(stream))
    logger.setLevel(logging.INFO)
    try:
        with accepting(Check):
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
    assert re.search(f"(?m)^Accepted .*(?:{words})", stream.getvalue()), stream.getvalue()


def mended_or_refused(words, read):
    """What is read, if its description has these words; or if a refusal does, once its check is accepted."""
    try:
        result = read()
        assert re.search(words, result.description), result.description
    except InputError as error:
        assert re.search(words, str(error))
        with accepting(re.search(r"--accept (\S+)$", str(error))[1]):
            return read()
    return result
