"""A user's own advisor: one function, named `package.module:name` and compiled here.

docs/advisors.md describes the interface, and `roboadvise_cli.examples` shows it.
"""

import hashlib
import importlib
import inspect
import math
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.rounding import Rounding, build_rounding, round_to_grid
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import SettingError

_ANSWER = np.dtype([("state", "i8"), ("period", "i8"), ("theta", "f8")])


class PublicModel(NamedTuple):
    """What any advisor may know. The arrays are read-only."""

    theta: Floats  # Θ
    prior: Floats  # (states, θ values), as are the next three
    mean: Floats  # of the portfolio that each θ chooses
    dispersion: Floats
    reading: Floats  # the θ read from the choice of each θ
    mistakes: Floats  # (states, true θ, θ acted on): the assumed law
    transitions: Floats
    start: Floats
    C: Ints
    kappa: float
    discount: float
    periods: int
    periods_per_year: int
    shared: bool
    scale: Floats  # (states,)
    change: float  # as assumed
    kinds: Floats  # their fractions
    kind_mistakes: Floats  # (states, kinds, true θ, θ acted on)
    every: int
    max_gap: int  # 0 for none


class Custom:
    def __init__(self, name: str, problem: Problem) -> None:
        self.menu = problem.advisor_choices
        self._name = name
        self._play = _compile(_load(name))
        self._model = _public_model(problem)

    def rehearse(self) -> None:
        """Compile it and play a first period, so that a broken one is found before any long work."""
        state = int(self._model.start.argmax())
        answer = self._model.mistakes[state, self._model.prior[state].argmax()].argmax()
        self.play(*(np.full((1, 1), value, dtype=np.int32) for value in (state, answer, ASK)))

    def play(self, states: Ints, answers: Ints, actions: Ints) -> None:
        import numba

        history = np.zeros(states.shape[1], dtype=_ANSWER)
        try:
            self._play(self._model, build_rounding(self.menu), history, states, answers, actions)
        except numba.core.errors.NumbaError as error:
            raise _broken(self._name, f"cannot be compiled by numba: {_first_cause(error)}") from None
        except Exception as error:
            raise _broken(self._name, f"failed while playing: {type(error).__name__}: {error}") from None


def is_own(name: str) -> bool:
    module, _, function = name.partition(":")
    return all(part.isidentifier() for part in (*module.split("."), function))


def describe(name: str) -> Description:
    return Description(
        name, name, partial(Custom, name), check=lambda problem: Custom(name, problem).rehearse()
    )


def search_also(folder: Path) -> None:
    """Let advisors be imported from this folder, after everything that is installed."""
    if str(folder.absolute()) not in sys.path:
        sys.path.append(str(folder.absolute()))
        importlib.invalidate_caches()


def code_digest(name: str) -> str:
    """Changes with the file that defines the advisor."""
    source = inspect.getfile(_load(name))
    return hashlib.sha256(Path(source).read_bytes()).hexdigest() if Path(source).is_file() else ""


def _load(name: str) -> Callable[..., Any]:
    module_name, _, function_name = name.partition(":")
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise _broken(name, f"cannot be imported: {type(error).__name__}: {error}") from None
    if not hasattr(module, function_name):
        raise _broken(name, f"does not exist: {module_name} defines no {function_name}")
    function = getattr(module, function_name)
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function) or len(inspect.signature(function).parameters) != 4:
        raise _broken(name, "must be a function of (state, period, answers, model)")
    return function


@cache
def _compile(function: Callable[..., Any]) -> Callable[..., None]:
    import numba

    # Never cached on disk, since we cannot tell when code that it calls has changed.
    decide = numba.njit(boundscheck=True)(function)

    def play(
        model: PublicModel, rounding: Rounding, history: Any, states: Ints, answers: Ints, actions: Ints
    ) -> None:
        for trial in range(len(states)):
            count = 0
            for period in range(states.shape[1]):
                state = np.int64(states[trial, period])
                decision = float(decide(state, period, history[:count], model))
                if decision == ASK:
                    actions[trial, period] = ASK
                    answer = history[count]
                    answer.state, answer.period = state, period
                    answer.theta = model.reading[state, answers[trial, period]]
                    count += 1
                elif math.isfinite(decision):
                    actions[trial, period] = round_to_grid(rounding, decision)
                else:
                    raise ValueError("it must return ASK or a finite θ")

    compiled: Callable[..., None] = numba.njit(nogil=True)(play)
    return compiled


def _public_model(problem: Problem) -> PublicModel:
    choices, laws, horizon = problem.choices, problem.assumed_mistakes, problem.horizon
    population = problem.population
    by_kind = np.array([law.by_kind() for law in (laws[:1] if len(set(laws)) == 1 else laws)])
    mistakes = np.einsum("k,skta->sta", population.fractions, by_kind)
    return PublicModel(
        theta=_read_only(choices.theta),
        prior=_read_only(np.array([population.by_theta(*row) for row in enumerate(population.prior)])),
        mean=_read_only(choices.mean),
        dispersion=_read_only(choices.dispersion),
        reading=_read_only(choices.reading),
        mistakes=np.broadcast_to(mistakes, (len(laws), *mistakes.shape[1:])),
        transitions=_read_only(problem.chain.transitions),
        start=_read_only(problem.chain.start),
        C=_read_only(np.array(problem.C)),
        kappa=problem.kappa,
        discount=horizon.discount,
        periods=horizon.periods,
        periods_per_year=horizon.periods_per_year,
        shared=population.shared,
        scale=_read_only(np.array(population.scale)),
        change=problem.assumed_change,
        kinds=_read_only(population.fractions),
        kind_mistakes=np.broadcast_to(by_kind, (len(laws), *by_kind.shape[1:])),
        every=problem.every,
        max_gap=problem.max_gap or 0,
    )


def _read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


def _first_cause(error: Exception) -> str:
    """numba's report runs to pages; its first real line and the first place named say the most."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    place = re.search(r'File "([^"]+)", line (\d+)', text)
    if place is None or Path(place[1]).name == Path(__file__).name:
        return f"it must return ASK or a number on every path ({lines[0][:200]})"
    return f"{lines[0][:200]} ({Path(place[1]).name}, line {place[2]})"


def _broken(name: str, text: str) -> SettingError:
    return SettingError("models", f"the advisor {name} {text}")
