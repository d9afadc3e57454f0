"""Compiling a user's function, where numba can."""

import re
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from roboadvise_cli.advisors.own.code import Copy
from roboadvise_cli.advisors.own.finding import unwrapped
from roboadvise_cli.advisors.own.playing import ANSWER
from roboadvise_cli.advisors.own.public_model import PublicModel
from roboadvise_cli.support.host import held_warnings

_MOST_COMPILED = 16
_compiled: dict[str, Any] = {}  # by the code and the types of its arguments


def constant_arguments(advisor: Any, options: dict[str, Any]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Those that go before the usual four, and those after.

    Compiled code serves many clients in turn, so an advisor that keeps state in one must fail to compile.
    """

    def constant(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            value = value.view()
            value.flags.writeable = False
        if type(value) is tuple:
            return tuple(map(constant, value))
        return object() if isinstance(value, list | set | dict) else value

    return constant(advisor.args if isinstance(advisor, partial) else ()), constant(tuple(options.values()))


def compiled(advisor: Any, digest: str, model: PublicModel, arguments: tuple[tuple[Any, ...], ...]) -> Any:
    """A compiled function of (state, period, answers, model, arguments); or as text, why there is none."""
    from roboadvise_cli.support.compiler import numba

    try:
        types = tuple(map(numba.typeof, (0, 0, np.zeros(0, ANSWER), model, arguments)))
    except ValueError:
        return "one of its arguments is not a number, a text, an array or a tuple of those"
    if (key := f"{digest} {types}") not in _compiled:
        if len(_compiled) >= _MOST_COMPILED:
            del _compiled[next(iter(_compiled))]
        _compiled[key] = _compile(unwrapped(advisor), types)
    return _compiled[key]


def _compile(function: FunctionType, types: tuple[Any, ...]) -> Any:
    """Never cached on disk, since we cannot tell when a library that it calls has changed."""
    from roboadvise_cli.support.compiler import numba

    def checked(one: FunctionType) -> Any:
        # numba takes no arguments that are by name only.
        code = one.__code__
        one.__code__ = code.replace(
            co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0
        )
        return numba.njit(boundscheck=True, forceinline=True, _nrt=True)(one)

    decide = Copy(function, checked).function

    def call(state: int, period: int, answers: Any, model: PublicModel, arguments: Any) -> float:
        return float(decide(*(arguments[0] + (state, period, answers, model) + arguments[1])))

    # Only the advisor may make arrays. Around it, counting references would take most of the time.
    found = numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False)(call)
    try:
        with held_warnings():
            found.compile(types)
    except Exception as error:  # numba has many kinds
        return _why_not_compiled(error)
    return found


def _why_not_compiled(error: Exception) -> str:
    """numba's report runs to pages; its first line that names a cause, and its first place, say the most."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [
        line.strip()
        for line in text.splitlines()
        if line.strip() and not line.startswith(("Failed in", "- Resol"))
    ]
    cause = (lines or [type(error).__name__])[0]
    if cause.startswith("No implementation") and (called := re.search(r">>> (.*)", text)):
        cause = f"it has no {called[1]}"
    place = re.search(r'File "([^"]+)", line (\d+)', text)
    if place is None or Path(place[1]).name == Path(__file__).name:
        return cause[:200]
    return f"{cause[:200]}; {Path(place[1]).name}, line {place[2]}"
