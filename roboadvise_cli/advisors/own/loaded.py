"""Check a user's advisor or investor and its options, and start it again for each run."""

import inspect
import itertools
import random
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from roboadvise_cli.advisors.own.code import (
    ADVISOR,
    INVESTOR,
    Copy,
    Role,
    definition_of,
    find_function,
    imported_again,
    unwrapped,
)
from roboadvise_cli.config.source import Source
from roboadvise_cli.support.errors import SettingError, suggest
from roboadvise_cli.support.host import GLOBAL_STATE

OF_THE_MARKET = ("returns", "probabilities")  # parameters of an advisor that are no options

_SHAPES = {
    ADVISOR: (
        "must be a function of (state, period, answers, model), or a class whose instances are called so"
    ),
    INVESTOR: (
        "must be a class that is made with (model), and has the methods theta(now, "
        "random) and answer(now, asked, random)"
    ),
}


@dataclass(frozen=True, eq=False)
class OwnCode:
    name: str
    given: Callable[..., Any]  # a function, a class, or a partial of either
    role: Role
    by_name: bool = False  # whether we imported it ourselves, and so can do that again

    @property
    def definition(self) -> Any:
        return definition_of(self.given)

    @property
    def is_class(self) -> bool:
        return isinstance(unwrapped(self.given), type)

    @cached_property
    def copy(self) -> Copy:
        """Return a copy of the code that runs in plain Python throughout."""
        return Copy(self.given, lambda function: function)

    @cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        """Return its parameters, without those that every advisor or investor is given."""
        standard = 1 if self.role == INVESTOR else 0 if self.is_class else 4
        return list(inspect.signature(self.copy.function).parameters.values())[standard:]

    @property
    def options(self) -> list[inspect.Parameter]:
        return [
            one
            for one in self.further_parameters
            if self.role == INVESTOR or self.is_class or one.name not in OF_THE_MARKET
        ]

    @property
    def further_parameters(self) -> list[inspect.Parameter]:
        return [one for one in self._parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]

    @cached_property
    def watches(self) -> tuple[str, ...]:
        """Return which of the market's arrays an advisor has parameters for, in its own order."""
        names = list(inspect.signature(self.definition).parameters)[5 if self.is_class else 4 :]
        return tuple(name for name in names if name in OF_THE_MARKET)

    @property
    def takes_any_option(self) -> bool:
        return any(one.kind == one.VAR_KEYWORD for one in self._parameters)

    def named(self, options: dict[str, Any]) -> dict[str, Any]:
        """Return a value for each of its own options."""
        return {one.name: self._value_of(one, options) for one in self.options}

    def keywords(self, options: dict[str, Any]) -> dict[str, Any]:
        return (deepcopy(options) if self.takes_any_option else {}) | self.named(options)

    def reloaded(self, options: dict[str, Any]) -> "partial[Any]":
        return partial(imported_again(self.name) if self.by_name else self.given, **self.keywords(options))

    @contextmanager
    def running(self) -> Iterator[None]:
        """Save and restore the random generators of the process around plain Python, which draws
        from them.
        """
        with GLOBAL_STATE:
            standard = random.getstate(), np.random.get_state()
            try:
                yield
            finally:
                random.setstate(standard[0])
                np.random.set_state(standard[1])

    def error(self, text: str) -> SettingError:
        return self.role.error(self.name, text)

    def failure(
        self, cause: str, line: str, states: tuple[str, ...], state: int, period: int
    ) -> SettingError:
        return self.error(
            f"failed at {line}, in state {state} ({states[state]}) and period {period}: {cause}"
        )

    def _value_of(self, option: inspect.Parameter, given: dict[str, Any]) -> Any:
        if option.name not in given:
            if option.default is option.empty:
                raise self.error(
                    f"needs the option {option.name}; set {self.role.noun}.options.{option.name}"
                )
            return option.default
        value = given[option.name]
        if not isinstance(value, float):
            return deepcopy(value)  # the user's code may change it
        # So that it can count or index, unless its default shows that it is no whole number.
        return int(value) if value.is_integer() and not isinstance(option.default, float) else value

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnCode, (self.name, self.given, self.role)


def load_code(name: str, source: Source, role: Role) -> OwnCode:
    folders = list(dict.fromkeys([Path.cwd(), source.path.parent.absolute() if source.path else Path.cwd()]))
    by_name = name not in source.functions and not name.startswith("__main__:")
    code = OwnCode(name, source.functions.get(name) or find_function(name, folders, role), role, by_name)
    try:
        if not isinstance(code.definition, FunctionType):
            raise TypeError
        if role == INVESTOR:
            kind = unwrapped(code.given)
            calls = [(code.given, 1), (kind.theta, 3), (kind.answer, 4)]
        else:
            calls = [(code.definition, 5) if code.is_class else (code.copy.function, 4)]
        for function, count in calls:
            inspect.signature(function).bind_partial(*range(count))
    except (TypeError, ValueError, AttributeError):
        raise code.error(_SHAPES[role]) from None
    return code


def check_options(given: dict[str, Any], codes: Collection[OwnCode]) -> None:
    """Raise an error for an option that none of these takes. They all have the same role."""
    taken = [option.name for code in codes for option in code.options]
    for name, code in itertools.product(given, list(codes)[:1]):
        if name not in taken and not any(one.takes_any_option for one in codes):
            remedy = suggest(name, taken) if taken else "add it as a parameter after the usual ones"
            raise SettingError(
                (code.role.noun, "options", name), f"none of your {code.role.noun}s takes it; {remedy}"
            )
