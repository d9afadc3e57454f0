"""This module marks functions for numba, which is imported only when the first of them is called."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

FEW_ROWS = 2000

_METHODS: list[Callable[..., Any]] = []  # declared, and not yet made known to numba

as_int64 = cast(Callable[[Any], int], np.int64)
"""For compiled code, where `int` would leave a narrow or unsigned integer as it is.

A constant passed through it does not get a compiled copy of the callee to itself.
"""

as_uint32 = cast(Callable[[Any], int], np.uint32)
"""For an index in compiled code, which then needs no check for being negative."""


def compile_cached(function: Function) -> Function:
    """Compile a function that Python calls, and cache it where a folder can be written."""
    return cast(Function, _Compiled(function, cached=True))


def compile_inline(function: Function) -> Function:
    """Compile a function into the compiled code that calls it. Python calls it as it is."""
    return cast(Function, _CalledFromCompiled(function, no_cpython_wrapper=True, forceinline=True))


def compile_separately(function: Function) -> Function:
    """Compile a function once and call it from compiled code, where copying it into each caller would gain
    nothing.
    """
    return cast(Function, _CalledFromCompiled(function, cached=True, no_cpython_wrapper=True))


def compiled_if_long(function: Function, rows: int) -> Function:
    """Return the compiled function, or its plain Python for so few rows that loading numba would
    take longer.
    """
    return cast(Function, cast(_Compiled, function).function) if rows <= FEW_ROWS else function


def uncached(function: Function) -> Function:
    """Return a copy of a compiled function that is never kept on disk, for arguments that hold a
    user's code.
    """
    return cast(Function, _Compiled(cast(_Compiled, function).function))


def compile_as_method(declaration: Function) -> Function:
    """Let compiled code call the method of this name and signature on any named tuple that has one."""
    _METHODS.append(declaration)
    return declaration


def instruction(function: Function) -> Function:
    """Have compiled code use the LLVM code of this name in `instructions`. Both must give the same bits."""
    return cast(Function, _Instruction(function))


class _Indices:
    """Stands for `range` in a loop that treats each index of an array alike.

    Python takes them all in one step.
    """

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target

        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(range)

    def __call__(self, count: int) -> tuple[Any]:
        return (slice(count),)


indices = _Indices()


class _Instruction:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target

        from roboadvise_cli.support import instructions

        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()
        return cpu_target.typing_context.resolve_value_type(getattr(instructions, self._function.__name__))

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)


class _Compiled:
    def __init__(self, function: Callable[..., Any], cached: bool = False, **options: Any) -> None:
        self.function = function
        self._arguments = function, cached, options

    @cached_property
    def dispatcher(self) -> Any:
        from roboadvise_cli.support.compiler import dispatcher_for

        return dispatcher_for(*self._arguments, _METHODS)

    @property
    def _numba_type_(self) -> Any:
        """Return the type that numba needs of a global which compiled code refers to."""
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)


class _CalledFromCompiled(_Compiled):
    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)
