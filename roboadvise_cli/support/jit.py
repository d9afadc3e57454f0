"""Mark functions for numba.

numba is imported when the first compiled function is called. Otherwise commands that compile nothing, such
as `check`, would take over 1.5 times as long.
"""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from roboadvise_cli.support import compiler

Function = TypeVar("Function", bound=Callable[..., Any])
Rest = ParamSpec("Rest")
Value = TypeVar("Value")

as_int64 = cast(Callable[[Any], int], np.int64)
"""For compiled code, where `int` would leave a narrow or unsigned integer as it is."""

as_uint32 = cast(Callable[[Any], int], np.uint32)
"""For an index in compiled code, which then needs no check for being negative."""


def compile_cached(function: Function) -> Function:
    """Compile a function that Python calls, and cache it where a folder can be written."""
    return cast(Function, _Compiled(function, cached=True))


def uncached(function: Function) -> Function:
    """Return a copy of a compiled function that is never cached, for arguments that hold a user's code."""
    return cast(Function, _Compiled(cast(_Compiled, function).function, cached=False))


def compile_inline(function: Function) -> Function:
    """Compile a function into the compiled code that calls it. Python calls it as it is."""
    compiler.declare(function, lambda *arguments: function, inline=True)
    return function


def compile_separately(function: Function) -> Function:
    """Compile a function once for its compiled callers, where a copy in each would gain nothing."""
    compiler.declare(function, lambda *arguments: function, inline=False)
    return function


def generic(method: Callable[Concatenate[Any, Rest], Value]) -> Callable[Concatenate[Any, Rest], Value]:
    """Return a function that calls the method of this name on its first argument, a named tuple.

    Compiled code cannot call a named tuple's methods itself, but it can call this function.
    """

    @wraps(method)
    def call(owner: Any, *arguments: Any) -> Any:
        return getattr(owner, method.__name__)(*arguments)

    compiler.declare(
        call, lambda owner, *arguments: getattr(owner.instance_class, method.__name__), inline=True
    )
    return cast(Callable[Concatenate[Any, Rest], Value], call)


class _Compiled:
    def __init__(self, function: Callable[..., Any], cached: bool) -> None:
        self.function = function
        self._cached = cached

    @cached_property
    def _dispatcher(self) -> Any:
        return compiler.dispatcher_for(self.function, self._cached)

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)
