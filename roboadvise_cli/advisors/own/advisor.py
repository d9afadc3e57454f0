"""Wrap a user's code as an advisor."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from roboadvise_cli.advisors.own.code import diagnosis, raised, returned
from roboadvise_cli.advisors.own.decisions import ASK
from roboadvise_cli.advisors.own.loaded import OwnCode
from roboadvise_cli.advisors.own.playing import (
    CompiledPolicy,
    Interpreter,
    PlainPolicy,
    compiled,
    constant_arguments,
    new_answer_record,
)
from roboadvise_cli.advisors.own.public_model import UserAdvisor
from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.support.errors import InputError, note, without_notes


def own_label(name: str) -> str:
    words = name.rpartition(":")[2].replace("_", " ").strip()
    return words[:1].upper() + words[1:]


@dataclass(frozen=True, eq=False)
class Own(UserAdvisor):
    options: dict[str, Any]
    code: OwnCode

    @property
    def memory(self) -> int:
        return 5 * self.problem.horizon.periods

    @property
    def concurrent_clients(self) -> int:
        return 1 if self._compiled is None or self._draws else super().concurrent_clients

    def policy(self, clients: int) -> Policy:
        notes = new_answer_record(self, clients)
        if self._compiled is not None:
            return CompiledPolicy(notes, self._compiled, self.model, self._arguments, self._draws)
        bound = self._reloaded
        return Interpreter(bound if self.code.is_class else lambda: bound, self.model, notes).policy()

    @property
    def in_plain_python(self) -> bool:
        return self._compiled is None

    @contextmanager
    def playing(self, policy: Policy) -> Iterator[None]:
        assert isinstance(policy, CompiledPolicy | PlainPolicy)
        try:
            with self.code.running() if isinstance(policy, PlainPolicy) else nullcontext():
                yield
        except (InputError, Warning):
            raise
        except Exception as error:
            raise self._failure(error, policy) from None

    @property
    def _draws(self) -> bool:
        return "random" in self.code.copy.names

    @cached_property
    def _reloaded(self) -> Callable[..., Any]:
        return self.code.reloaded(self.options)

    @cached_property
    def _arguments(self) -> tuple[tuple[Any, ...], ...]:
        return constant_arguments(self.code.given, self.code.named(self.options))

    @cached_property
    def _compiled(self) -> Any:
        """Return the compiled advisor, or None if it runs in plain Python."""
        if self.code.is_class:
            return None
        found = compiled(self.code.given, self.code.copy.digest, self.model, self._arguments)
        if not isinstance(found, str):
            return found
        text = f"cannot be compiled by numba ({found}), so it runs in plain Python, which is far slower"
        note(f"the advisor {self.code.name} {text}")
        return None

    def _failure(self, error: Exception, policy: CompiledPolicy | PlainPolicy) -> BaseException:
        client, state, period, result = policy.notes.call[0].tolist()
        function = self.code.definition
        theta = self.problem.population.theta
        if result != ASK and math.isfinite(result) and not theta.reach[0] <= result <= theta.reach[1]:
            cause, line = theta.refusal_of(result), returned(result, function)[1]
        elif isinstance(policy, CompiledPolicy):
            answers = policy.notes.answers[client, : policy.notes.counts[client]].view(np.recarray)
            call = partial(
                self.code.copy.function,
                state,
                period,
                answers,
                self.model,
                **self.code.keywords(self.options),
            )
            with without_notes(), self.code.running():
                cause, line = diagnosis(error, call, function)
        elif (kept := policy.decide.interpreter.error) is None:
            cause, line = returned(policy.decide.interpreter.result, function)
        elif isinstance(kept, KeyboardInterrupt):
            return kept
        else:
            cause, line = raised(kept, function)
        return self.code.failure(cause, line, self.problem.chain.names, state, period)
