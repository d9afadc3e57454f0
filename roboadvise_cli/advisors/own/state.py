"""Find what a user's code may remember from one client to the next, and let it start afresh."""

import copy
import sys
from collections.abc import Callable, Iterator, MutableMapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

from roboadvise_cli.advisors.own.code import Copy, codes_in, definition_of, is_users


def fingerprint(code: Callable[..., Any]) -> str:
    """Return a hash that changes when the code has remembered something."""
    return Copy(code, lambda function: function).digest


@contextmanager
def on_copies(code: "partial[Any]") -> Iterator[None]:
    """Give the code copies of its globals, class attributes and bound arguments, for a while."""
    with ExitStack() as restore:
        _Copier(definition_of(code).__globals__, restore).visit(code)
        yield


class _Copier:
    def __init__(self, home: dict[str, Any], restore: ExitStack) -> None:
        self._home = home
        self._restore = restore
        self._seen: set[Any] = set()
        self._copies: dict[int, Any] = {}  # so that two names of one object still share it

    def visit(self, value: Any, names: frozenset[str] = frozenset()) -> bool:
        """Go through code, and return whether the value was code and not data."""
        if not isinstance(value, partial | type | FunctionType | ModuleType):
            return False
        if (key := (id(value), names if isinstance(value, ModuleType) else None)) in self._seen:
            return True
        self._seen.add(key)
        if isinstance(value, partial):
            self._partial(value, names)
        elif isinstance(value, ModuleType):
            self._entries(vars(value), names if is_users(value) else (), names)
        elif self._is_users(value):
            (self._class if isinstance(value, type) else self._function)(value)
        return True

    def _is_users(self, value: Any) -> bool:
        at_home = getattr(value, "__globals__", None) is self._home or value.__module__ == self._home.get(
            "__name__"
        )
        return at_home or is_users(sys.modules.get(value.__module__))

    def _partial(self, bound: Any, names: frozenset[str]) -> None:
        self._entries(bound.keywords, list(bound.keywords), names)
        self._restore.callback(bound.__setstate__, (bound.func, bound.args, bound.keywords, None))
        bound.__setstate__((bound.func, self._copied(bound.args), bound.keywords, None))
        self.visit(bound.func)

    def _function(self, function: Any) -> None:
        names = frozenset(name for code in codes_in(function.__code__) for name in code.co_names)
        self._entries(function.__globals__, names, names)
        self._entries(vars(function), names, names)
        self._attribute(function, "__defaults__", names)
        self._attribute(function, "__kwdefaults__", names)
        for cell in function.__closure__ or ():
            self._attribute(cell, "cell_contents", names)

    def _class(self, kind: Any) -> None:
        original = {name for name in vars(kind) if not name.startswith("__")}
        for name, member in list(vars(kind).items()):
            is_code = self.visit(getattr(member, "__func__", getattr(member, "fget", member)))
            if name in original and not is_code and not hasattr(member, "__get__"):
                self._attribute(kind, name, frozenset())

        def drop_new_attributes() -> None:
            for name in [name for name in vars(kind) if name not in original and not name.startswith("__")]:
                delattr(kind, name)

        self._restore.callback(drop_new_attributes)
        for base in kind.__bases__:
            self.visit(base)

    def _attribute(self, owner: Any, name: str, names: frozenset[str]) -> None:
        if not self.visit(value := getattr(owner, name), names):
            self._restore.callback(setattr, owner, name, value)
            setattr(owner, name, self._copied(value))

    def _entries(self, scope: MutableMapping[str, Any], keys: Any, names: frozenset[str]) -> None:
        for key in keys:
            if key not in scope:
                self._restore.callback(scope.pop, key, None)
            elif not self.visit(scope[key], names):
                self._restore.callback(scope.__setitem__, key, scope[key])
                scope[key] = self._copied(scope[key])

    def _copied(self, value: Any) -> Any:
        with suppress(TypeError, copy.Error):  # such as an open file, which stays shared
            value = copy.deepcopy(value, self._copies)
            self._copies[id(value)] = value
        return value
