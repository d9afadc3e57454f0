"""A user's code as an advisor."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from types import FunctionType
from typing import Any

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.own.code import (
    Copy,
    broken,
    definition_of,
    diagnosis,
    raised,
    returned,
    unwrapped,
)
from roboadvise_cli.advisors.own.playing import (
    CompiledPolicy,
    Interpreter,
    PlainPolicy,
    borrowed_random_state,
    compiled,
    constant_arguments,
    new_notes,
)
from roboadvise_cli.advisors.own.public_model import Outsider
from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.support.errors import warn


@dataclass(frozen=True, eq=False)
class OwnCode:
    name: str
    given: Callable[..., Any]  # a function, a class, or a partial of either

    @property
    def definition(self) -> Any:
        return definition_of(self.given)

    @property
    def is_class(self) -> bool:
        return isinstance(unwrapped(self.given), type)

    @cached_property
    def copy(self) -> Copy:
        """In plain Python throughout."""
        return Copy(self.given, lambda function: function)

    @cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        """Those of a class, or those of a function after the four that every advisor has."""
        return list(inspect.signature(self.copy.function).parameters.values())[0 if self.is_class else 4 :]

    @property
    def options(self) -> list[inspect.Parameter]:
        return [one for one in self._parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]

    @property
    def takes_any_option(self) -> bool:
        return any(one.kind == one.VAR_KEYWORD for one in self._parameters)

    @cached_property
    def description(self) -> Description:
        return Description(self.name, own_label(self.name), Own, own=self)

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnCode, (self.name, self.given)


def own_code(name: str, given: Callable[..., Any]) -> OwnCode:
    code = OwnCode(name, given)
    try:
        if not isinstance(code.definition, FunctionType):
            raise TypeError
        called = partial(code.definition, None) if code.is_class else code.copy.function
        inspect.signature(called).bind_partial(*range(4))
    except (TypeError, ValueError):
        text = (
            "must be a function of (state, period, answers, model), or a class whose instances are called so"
        )
        raise broken(name, text) from None
    return code


def own_label(name: str) -> str:
    words = name.rpartition(":")[2].replace("_", " ").strip()
    return words[:1].upper() + words[1:]


@dataclass(frozen=True, eq=False)
class Own(Outsider):
    options: dict[str, float]
    code: OwnCode

    @property
    def memory(self) -> int:
        return 5 * self.problem.horizon.periods

    @property
    def side_by_side(self) -> int:
        return 1 if self._compiled is None or self._draws else super().side_by_side

    def policy(self, clients: int, answers: int) -> Policy:
        notes = new_notes(self, clients)
        if self._compiled is not None:
            return CompiledPolicy(notes, self._compiled, self.model, self._arguments, self._draws)
        bound = partial(self.code.given, **self._by_name)
        return Interpreter(bound if self.code.is_class else lambda: bound, self.model, notes).policy()

    @contextmanager
    def playing(self, policy: Policy) -> Iterator[None]:
        assert isinstance(policy, CompiledPolicy | PlainPolicy)
        try:
            with borrowed_random_state() if isinstance(policy, PlainPolicy) else nullcontext():
                yield
        except Exception as error:
            raise self._failure(error, policy) from None
        if policy.notes.call[0]["stray"] != ASK:
            theta = self.portfolios.theta
            warn(
                f"the advisor {self.code.name} returns values far outside Θ ({theta[0]:g} to {theta[-1]:g}); "
                "it must return a θ, not a weight"
            )

    @property
    def _draws(self) -> bool:
        return "random" in self.code.copy.names

    @cached_property
    def _named_options(self) -> dict[str, Any]:
        return {one.name: _value_of(one, self.options, self.code.name) for one in self.code.options}

    @property
    def _by_name(self) -> dict[str, Any]:
        return (self.options if self.code.takes_any_option else {}) | self._named_options

    @cached_property
    def _arguments(self) -> tuple[tuple[Any, ...], ...]:
        return constant_arguments(self.code.given, self._named_options)

    @cached_property
    def _compiled(self) -> Any:
        """None if it runs in plain Python."""
        if self.code.is_class:
            return None
        found = compiled(self.code.given, self.code.copy.digest, self.model, self._arguments)
        if not isinstance(found, str):
            return found
        text = f"cannot be compiled by numba ({found}), so it runs in plain Python, which is far slower"
        warn(f"the advisor {self.code.name} {text}")
        return None

    def _failure(self, error: Exception, policy: CompiledPolicy | PlainPolicy) -> BaseException:
        client, state, period, *_ = policy.notes.call[0].tolist()
        function = self.code.definition
        if isinstance(policy, CompiledPolicy):
            answers = policy.notes.answers[client, : policy.notes.counts[client]].view(np.recarray)
            call = partial(self.code.copy.function, state, period, answers, self.model, **self._by_name)
            with borrowed_random_state():
                cause, line = diagnosis(error, call, function)
        elif (kept := policy.decide.interpreter.error) is None:
            cause, line = returned(policy.decide.interpreter.result, function)
        elif isinstance(kept, KeyboardInterrupt):
            return kept
        else:
            cause, line = raised(kept, function)
        where = f"{line}, in state {state} ({self.problem.chain.names[state]}) and period {period}"
        return broken(self.code.name, f"failed at {where}: {cause}")


def _value_of(option: inspect.Parameter, given: dict[str, float], name: str) -> Any:
    if option.name not in given:
        if option.default is option.empty:
            raise broken(name, f"needs the option {option.name}; set advisor.options.{option.name}")
        return option.default
    value = given[option.name]
    # So that it can count or index, unless its default shows that it is no whole number.
    return int(value) if value.is_integer() and not isinstance(option.default, float) else value
