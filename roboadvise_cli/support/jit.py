"""Marking functions for numba, which is imported only when the first of them is called."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it where a folder can be written."""
    return cast(Function, _Compiled(function, cached=True))


def helper(function: Function) -> Function:
    """Compile a function that only other compiled code calls."""
    return cast(Function, _Compiled(function, no_cpython_wrapper=True, forceinline=True))


def summing(function: Function) -> Function:
    """A helper whose sums may be reordered, which lets them use vector instructions."""
    return cast(Function, _Compiled(function, no_cpython_wrapper=True, fastmath={"reassoc"}))


class _Compiled:
    def __init__(self, function: Callable[..., Any], cached: bool = False, **options: Any) -> None:
        self._arguments = function, cached, options

    @cached_property
    def dispatcher(self) -> Any:
        from roboadvise_cli.support.compiler import dispatcher_for

        return dispatcher_for(*self._arguments)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks of a global that compiled code refers to."""
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)
