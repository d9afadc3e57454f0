"""A user's function as an advisor."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from types import FunctionType
from typing import Any

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import Description, Shown, lanes_for
from roboadvise_cli.advisors.own.code import Copy
from roboadvise_cli.advisors.own.finding import broken
from roboadvise_cli.advisors.own.playing import (
    ANSWER,
    Loop,
    borrowed_random_state,
    compile_for,
    diagnosis,
    loop_of,
)
from roboadvise_cli.advisors.own.public_model import public_model
from roboadvise_cli.advisors.rounding import Rounding, build_rounding, round_to_grid
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.jit import kernel

_MOST_COMPILED = 16
_SIDE_BY_SIDE = 64
_compiled: dict[str, Loop | str] = {}  # by the code and the types of its options


@dataclass(frozen=True, eq=False)
class OwnCode:
    name: str
    function: FunctionType

    @cached_property
    def copy(self) -> Copy:
        """In plain Python throughout."""
        return Copy(self.function, lambda function: function)

    @cached_property
    def options(self) -> list[inspect.Parameter]:
        """The parameters after the four that every advisor has."""
        parameters = list(inspect.signature(self.function).parameters.values())[4:]
        return [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]

    @property
    def takes_any_option(self) -> bool:
        return bool(self.function.__code__.co_flags & inspect.CO_VARKEYWORDS)

    @property
    def description(self) -> Description:
        return Description(self.name, own_label(self.name), partial(Own, self), own=self)

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnCode, (self.name, self.function)


def own_code(name: str, function: Callable[..., Any]) -> OwnCode:
    function = getattr(function, "py_func", function)
    if not isinstance(function, FunctionType) or function.__code__.co_argcount < 4:
        raise broken(name, "must be a function of (state, period, answers, model)")
    return OwnCode(name, function)


def own_label(name: str) -> str:
    words = name.rpartition(":")[2].replace("_", " ").strip()
    return words[:1].upper() + words[1:]


class Own:
    def __init__(self, code: OwnCode, problem: Problem) -> None:
        self.menu = problem.advisor_choices
        self._code = code
        self._problem = problem
        self._model = public_model(problem)
        given = dict(problem.options)
        self._options = {one.name: _value_of(one, given, code.name) for one in code.options}
        self._by_name = (given if code.takes_any_option else {}) | self._options
        self._loop = self._compile()
        self._warned = False

    def play(self, shown: Shown, actions: Ints) -> None:
        periods, trials = actions.shape
        draws = "random" in self._code.copy.names
        history = np.zeros((1 if draws else min(lanes_for(3 * periods), _SIDE_BY_SIDE), periods), ANSWER)
        decisions = np.empty(actions.shape)
        counts = np.zeros(trials, np.int64)
        place = np.zeros(2, np.int64)
        arrays = (*shown, decisions, counts, place)
        try:
            if self._loop is not None:
                self._loop(self._model, tuple(self._options.values()), history, *arrays)
            else:
                loop = loop_of(partial(self._code.function, **self._by_name), draws)
                with borrowed_random_state():
                    loop(self._model, (), history.view(np.recarray), *arrays)
        except Exception as error:
            trial, period = place.tolist()
            answers = history[trial % len(history), : counts[trial]]
            raise self._failure(error, int(shown.states[period, trial]), period, answers) from None
        theta = self.menu.theta
        stray = _round(
            build_rounding(self.menu), theta[0] / 2, 2 * theta[-1], decisions.ravel(), actions.ravel()
        )
        if stray != ASK and not self._warned:
            self._warned = True
            span = f"{theta[0]:g} to {theta[-1]:g}"
            warn(
                f"the advisor {self._code.name} returns values far outside Θ ({span}); "
                "it must return a θ, not a weight"
            )

    def _compile(self) -> Loop | None:
        options = tuple(self._options.values())
        key = f"{self._code.copy.digest} {[type(value) for value in options]}"
        if key not in _compiled:
            _compiled[key] = compile_for(self._code.function, self._model, options)
        loop = _compiled[key]
        if len(_compiled) > _MOST_COMPILED:
            del _compiled[next(iter(_compiled))]
        if isinstance(loop, str):
            text = f"cannot be compiled by numba ({loop}), so it runs in plain Python, which is far slower"
            warn(f"the advisor {self._code.name} {text}")
            return None
        return loop

    def _failure(self, error: Exception, state: int, period: int, answers: Any) -> Exception:
        call = partial(
            self._code.copy.function, state, period, answers.view(np.recarray), self._model, **self._by_name
        )
        with borrowed_random_state():
            cause, line = diagnosis(error, call, self._code.function)
        where = f"{line}, in state {state} ({self._problem.chain.names[state]}) and period {period}"
        return broken(self._code.name, f"failed at {where}: {cause}")


def _value_of(option: inspect.Parameter, given: dict[str, float], name: str) -> Any:
    if option.name not in given:
        if option.default is option.empty:
            raise broken(name, f"needs the option {option.name}; set advisor.options.{option.name}")
        return option.default
    value = given[option.name]
    # So that it can count or index, unless its default shows that it is no whole number.
    return int(value) if value.is_integer() and not isinstance(option.default, float) else value


@kernel
def _round(rounding: Rounding, low: float, high: float, decisions: Floats, actions: Ints) -> float:
    """Onto the advisor's grid. Gives a value that lies outside `low` to `high`, or else ASK."""
    stray = float(ASK)
    for index in range(len(decisions)):
        decision = decisions[index]
        actions[index] = ASK if decision == ASK else round_to_grid(rounding, decision)
        if decision != ASK and not low <= decision <= high:
            stray = decision
    return stray
