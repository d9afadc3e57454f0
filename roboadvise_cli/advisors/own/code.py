"""An advisor's code, with the helpers and the globals that it reads."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType, ModuleType
from typing import Any

from roboadvise_cli.advisors.own.finding import codes_in, definition_of, is_users

_Wrap = Callable[[FunctionType], Any]


class Copy:
    """The function as it is now, with `wrap` applied to it and to each of its helpers.

    numba freezes globals, and a helper that the user compiled has no checks on its indices. Compiling a fresh
    copy of everything mends both.
    """

    def __init__(self, advisor: Any, wrap: _Wrap) -> None:
        self.names: set[str] = set()  # every global and attribute that it mentions
        self.modules: set[ModuleType] = set()  # the user's own, among those that it draws on
        self._wrap = wrap
        self._copies = dict[Any, Any]()
        self._hash = hashlib.sha256()
        self._home = definition_of(advisor).__globals__
        self.function = self._class(advisor) if isinstance(advisor, type) else self._value(advisor, set())

    @property
    def digest(self) -> str:
        """Changes with any of its code, or of the values that it reads."""
        return self._hash.hexdigest()

    def _function(self, function: FunctionType) -> Any:
        if function in self._copies:
            return self._copies[function]
        code, scope = function.__code__, {"__name__": function.__module__}
        names = {name for inner in codes_in(code) for name in inner.co_names}
        self.names |= names
        if is_users(home := sys.modules.get(function.__module__)) and home is not None:
            self.modules.add(home)
        for inner in codes_in(code):
            plain = [sorted(map(repr, one)) if isinstance(one, frozenset) else one for one in inner.co_consts]
            self._note([inner.co_code, inner.co_names, [one for one in plain if type(one) is not type(code)]])
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(code, scope, function.__name__, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        self._note([function.__defaults__, function.__kwdefaults__])
        self._copies[function] = self._wrap(copy)
        for name in sorted(names & function.__globals__.keys()):
            scope[name] = self._value(function.__globals__[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._value(original.cell_contents, names)
        return self._copies[function]

    def _class(self, kind: type) -> type:
        """A class is never compiled, so it is only read."""
        if kind not in self._copies:
            self._copies[kind] = kind
            for name, member in (item for base in kind.__mro__[:-1] for item in vars(base).items()):
                member = getattr(member, "__func__", getattr(member, "fget", member))
                if isinstance(member, FunctionType) or not name.startswith("_"):
                    self._value(member, self.names)
        return kind

    def _value(self, value: Any, names: set[str], within: tuple[ModuleType, ...] = ()) -> Any:
        if isinstance(value, partial):
            for bound in (*value.args, *value.keywords.values()):
                self._value(bound, names)
            self._note(list(value.keywords))
            inner = (
                self._class(value.func) if isinstance(value.func, type) else self._value(value.func, names)
            )
            return partial(inner, *value.args, **value.keywords)
        if isinstance(value, type) and is_users(sys.modules.get(value.__module__)):
            return self._class(value)
        if isinstance(getattr(value, "py_func", None), FunctionType):
            return self._function(value.py_func)
        if isinstance(value, FunctionType) and (
            value.__globals__ is self._home or is_users(sys.modules.get(value.__module__))
        ):
            return self._function(value)
        if isinstance(value, ModuleType) and is_users(value) and value not in within:
            self.modules.add(value)
            copy = ModuleType(value.__name__)
            for name in sorted(names & vars(value).keys()):
                setattr(copy, name, self._value(getattr(value, name), names, (*within, value)))
            return copy
        self._note(value)
        return value

    def _note(self, value: Any) -> None:
        text = repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value).encode()
        if b" at 0x" in text or b"..." in text or hasattr(value, "tobytes"):  # the text does not tell it all
            with suppress(Exception):
                text = pickle.dumps(value)
        self._hash.update(text)
