"""Find a user's code as its file now is, copy what it reads, and say where it went wrong."""

import copy
import hashlib
import importlib
import inspect
import math
import pickle
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import CellType, CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.support.errors import SettingError
from roboadvise_cli.support.host import GLOBAL_STATE
from roboadvise_cli.support.identity import PACKAGE

_INSTALLED = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")})
# For each advisor's module: the folders searched, and the digest of each of the user's modules that it
# brought in.
_seen: dict[str, tuple[list[Path], dict[str, str]]] = {}
_Wrap = Callable[[FunctionType], Any]


class Role(NamedTuple):
    """Describes what a user's code stands for."""

    noun: str
    key: str  # that names it

    def error(self, name: str, text: str) -> SettingError:
        return SettingError(self.key, f"the {self.noun} {name} {text}")


ADVISOR, INVESTOR = Role("advisor", "models"), Role("investor", "investor.own")


def is_own(name: str) -> bool:
    module, _, function = name.partition(":")
    return all(part.isidentifier() for part in (*module.split("."), function))


def is_users(module: ModuleType | None) -> bool:
    """Return whether a module is the user's own work, and not a library."""
    file = getattr(module, "__file__", None)
    return (
        bool(file) and not str(file).startswith((*_INSTALLED, str(PACKAGE))) and "-packages" not in str(file)
    )


def unwrapped(advisor: Any) -> Any:
    """Return the function or class inside a partial, or inside what the user compiled."""
    while isinstance(advisor, partial):
        advisor = advisor.func
    return getattr(advisor, "py_func", advisor)


def definition_of(advisor: Any) -> Any:
    """Return the function that is called in each period; a `FunctionType` if the advisor or investor is
    sound.
    """
    inner = unwrapped(advisor)
    if not isinstance(inner, type):
        return inner
    return inner.__call__ if isinstance(inner.__call__, FunctionType) else getattr(inner, "theta", None)


def find_function(name: str, folders: list[Path], role: Role) -> Callable[..., Any]:
    """Return the function or class that this name stands for.

    `folders` are searched after everything that is installed.
    """
    module_name, _, function_name = name.partition(":")
    try:
        with GLOBAL_STATE, _searching(folders):
            module = _current(module_name, function_name, folders)
    except (Exception, SystemExit) as error:
        raise role.error(name, f"cannot be imported: {type(error).__name__}: {error}") from None
    if not hasattr(module, function_name):
        raise role.error(name, f"does not exist: {module_name} defines no {function_name}")
    function: Callable[..., Any] = getattr(module, function_name)
    return function


def imported_again(name: str) -> Callable[..., Any]:
    """Return the code from new copies of the user's modules, so that nothing that it has learnt is carried
    over.

    Data that she has set since importing them is copied across.
    """
    module_name, _, function_name = name.partition(":")
    folders, own = _seen[module_name]
    with GLOBAL_STATE, _searching(folders):
        loaded = {one: sys.modules.pop(one) for one in own if one in sys.modules}
        try:
            module = importlib.import_module(module_name)
            for one in loaded.keys() & sys.modules.keys():
                _copy_data(loaded[one], sys.modules[one])
        finally:
            sys.modules |= loaded
    function: Callable[..., Any] = getattr(module, function_name)
    return function


def _copy_data(source: Any, target: Any) -> None:
    for name, value in vars(source).items():
        if isinstance(source, ModuleType) and isinstance(value, type) and value.__module__ == source.__name__:
            _copy_data(value, getattr(target, name, None) or type(name, (), {}))
        elif not name.startswith("__") and _is_data(value):
            with suppress(AttributeError, TypeError):
                setattr(target, name, copy.deepcopy(value))


def _is_data(value: Any) -> bool:
    if type(value) in (list, tuple, set, dict):
        return all(map(_is_data, value.items() if isinstance(value, dict) else value))
    return (
        value is None or type(value) in (bool, int, float, str) or isinstance(value, np.ndarray | np.generic)
    )


def file_digest(source: Any) -> str:
    """Return a hash of the file that defines a module or a function, or an empty text if there is no file."""
    with suppress(OSError, TypeError):
        return hashlib.sha256(Path(inspect.getfile(source)).read_bytes()).hexdigest()
    return ""


def _current(name: str, function: str, folders: list[Path]) -> ModuleType:
    """Return the module as it is in memory, so that its globals count.

    It is imported again if its files have changed.
    """
    searched, digests = _seen.get(name, (folders, {name: ""}))
    loaded = {one: sys.modules[one] for one in digests if one in sys.modules}
    edited = any(digests[one] not in ("", file_digest(module)) for one, module in loaded.items())
    if name not in _seen and is_users(loaded.get(name)) and name != "__main__":
        edited = not _is_in_file(getattr(loaded[name], function, None))  # it was imported before we saw it
    if edited or (searched != folders and _lies_in(loaded.get(name), searched)):
        for one, module in loaded.items():
            del sys.modules[one]
            with suppress(OSError, TypeError):  # Python would miss an edit within the same second
                Path(module.__spec__.cached).unlink()  # type: ignore[union-attr, arg-type]
    before = set(sys.modules)
    found = importlib.import_module(name)
    brought = {one for one in {*sys.modules} - before | {*digests} if is_users(sys.modules.get(one))} - {
        "__main__"
    }
    _seen[name] = folders, {one: file_digest(sys.modules[one]) for one in brought}
    return found


def _lies_in(module: ModuleType | None, folders: list[Path]) -> bool:
    """Return whether it was found only by our search, so that another config may mean another file."""
    home = Path(getattr(module, "__file__", None) or "").parent
    return home in folders and str(home) not in sys.path[: -len(folders)]


def _is_in_file(function: Any) -> bool:
    code = getattr(definition_of(function), "__code__", None)
    if code is None or not Path(code.co_filename).is_file():
        return code is not None
    return code in codes_in(
        compile(Path(code.co_filename).read_bytes(), code.co_filename, "exec", dont_inherit=True)
    )


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


@contextmanager
def _searching(folders: list[Path]) -> Iterator[None]:
    previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.extend(map(str, folders))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = previous
        for folder in map(str, folders):
            with suppress(ValueError):
                del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]


class Copy:
    """A copy of the function as it is now, with `wrap` applied to it and to each of its helpers.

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
        """Return a hash that changes with any of its code, or of the values that it reads."""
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
        twin = FunctionType(code, scope, function.__name__, function.__defaults__, cells)
        twin.__kwdefaults__ = function.__kwdefaults__
        self._note([function.__defaults__, function.__kwdefaults__])
        self._copies[function] = self._wrap(twin)
        for name in sorted(names & function.__globals__.keys()):
            scope[name] = self._value(function.__globals__[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._value(original.cell_contents, names)
        return self._copies[function]

    def _class(self, kind: type) -> type:
        """Read a class into the hash. A class is never compiled, so it is not copied."""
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
            twin = ModuleType(value.__name__)
            for name in sorted(names & vars(value).keys()):
                setattr(twin, name, self._value(getattr(value, name), names, (*within, value)))
            return twin
        self._note(value)
        return value

    def _note(self, value: Any) -> None:
        text = repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value).encode()
        if b" at 0x" in text or b"..." in text or hasattr(value, "tobytes"):  # the text does not tell it all
            with suppress(Exception):
                text = pickle.dumps(value)
        self._hash.update(text)


def raised(error: BaseException, function: FunctionType) -> tuple[str, str]:
    """Return the cause, and the last line of the user's files that it passed through."""
    frames, folder = traceback.extract_tb(error.__traceback__), Path(function.__code__.co_filename).parent
    hers = [frame for frame in frames if Path(frame.filename).parent == folder] or frames
    return f"{type(error).__name__}: {error}", f"{Path(hers[-1].filename).name}, line {hers[-1].lineno}"


def is_decision(result: Any) -> bool:
    try:
        return math.isfinite(result)
    except TypeError:
        return False


def returned(
    result: Any,
    function: FunctionType,
    line: int | None = None,
    wanted: str = "ASK, hold(a weight from 0 to 1) or ",
) -> tuple[str, str]:
    code = function.__code__
    place = f"{Path(code.co_filename).name}, line {line or code.co_firstlineno}"
    return f"it returned {result!r}, and must return {wanted}a number that is finite", place


def diagnosis(error: Exception, call_again: Callable[[], Any], function: FunctionType) -> tuple[str, str]:
    """Return what went wrong in compiled code, and where.

    That keeps no lines, so the call is made again in Python.
    """
    returned_at: list[int] = []

    def watch(frame: FrameType, event: str, value: Any) -> None:
        if event == "return" and frame.f_code.co_name == function.__code__.co_name:
            returned_at[:] = [frame.f_lineno]

    previous = sys.getprofile()
    try:
        sys.setprofile(watch)
        result = call_again()
    except Exception as again:
        return raised(again, function)
    finally:
        sys.setprofile(previous)
    if is_decision(result):
        return f"{type(error).__name__}: {error}", Path(function.__code__.co_filename).name
    return returned(result, function, returned_at[0])
