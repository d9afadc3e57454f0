"""Wrap a user's code as an advisor."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from roboadvise_cli.advisors.own.code import diagnosis, raised, returned
from roboadvise_cli.advisors.own.decisions import ASK, HOLD_NOTHING
from roboadvise_cli.advisors.own.loaded import OwnCode
from roboadvise_cli.advisors.own.playing import (
    CompiledPolicy,
    Interpreter,
    PlainPolicy,
    compiled,
    constant_arguments,
    market_keywords,
    new_answer_record,
)
from roboadvise_cli.advisors.own.public_model import UserAdvisor
from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.model.portfolios import PortfolioTable, side_by_side
from roboadvise_cli.support.arrays import Floats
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
        return 6 * self.problem.horizon.periods

    @property
    def concurrent_clients(self) -> int:
        return 1 if self._compiled is None or self._draws else super().concurrent_clients

    @cached_property
    def holdable(self) -> PortfolioTable:
        return side_by_side(self.portfolios, self.problem.feasible.by_weight)

    @property
    def watches_market(self) -> bool:
        return bool(self.code.watches)

    @property
    def plain_code(self) -> list[tuple[OwnCode, "partial[Any]"]]:
        return [(self.code, self._reloaded)] if self.in_plain_python else []

    def policy(self, clients: int) -> Policy:
        return self.watching(clients, None, None)

    def watching(self, clients: int, returns: Floats | None, belief: Floats | None) -> Policy:
        notes = new_answer_record(self, clients)
        if returns is not None and belief is not None:
            notes = notes._replace(watched=notes.watched._replace(returns=returns, belief=belief))
        if self._compiled is not None:
            return CompiledPolicy(notes, self._compiled, self.model, self._arguments, self._draws)
        bound = self._reloaded
        return Interpreter(
            bound if self.code.is_class else lambda: bound, self.model, notes, self.code.watches
        ).policy()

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
    def _reloaded(self) -> "partial[Any]":
        return self.code.reloaded(self.options)

    @cached_property
    def _arguments(self) -> tuple[tuple[Any, ...], ...]:
        parameters = [parameter.name for parameter in self.code.further_parameters]
        return constant_arguments(self.code.given, parameters, self.code.named(self.options))

    @cached_property
    def _compiled(self) -> Any:
        """Return the compiled advisor, or None if it runs in plain Python."""
        if self.code.is_class:
            return None
        found = compiled(
            self.code.given, self.code.copy.digest, self.code.watches, self.model, self._arguments
        )
        if not isinstance(found, str):
            return found
        text = f"cannot be compiled by numba ({found}), so it runs in plain Python, which is far slower"
        note(f"the advisor {self.code.name} {text}")
        return None

    def _failure(self, error: Exception, policy: CompiledPolicy | PlainPolicy) -> BaseException:
        client, state, period, result = policy.notes.call[0].tolist()
        function = self.code.definition
        theta = self.problem.population.theta
        is_theta = math.isfinite(result) and result != ASK and not HOLD_NOTHING - 1 <= result <= HOLD_NOTHING
        if is_theta and not theta.reach[0] <= result <= theta.reach[1]:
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
                **market_keywords(self.code.watches, policy.notes, client, state, period),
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
