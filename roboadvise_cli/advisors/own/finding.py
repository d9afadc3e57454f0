"""Finding the function behind a name, in its file as that is now."""

import hashlib
import importlib
import inspect
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from roboadvise_cli.support.errors import SettingError
from roboadvise_cli.support.host import GLOBAL_STATE
from roboadvise_cli.support.identity import PACKAGE

_INSTALLED = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")})
# For each advisor's module: the folders searched, and the digest of each of the user's modules that it
# brought in.
_seen: dict[str, tuple[list[Path], dict[str, str]]] = {}


def is_own(name: str) -> bool:
    module, _, function = name.partition(":")
    return all(part.isidentifier() for part in (*module.split("."), function))


def is_users(module: ModuleType | None) -> bool:
    """Whether a module is the user's own work, and not a library."""
    file = getattr(module, "__file__", None)
    return (
        bool(file) and not str(file).startswith((*_INSTALLED, str(PACKAGE))) and "-packages" not in str(file)
    )


def unwrapped(advisor: Any) -> Any:
    """The function or class inside a partial, or inside what the user compiled."""
    while isinstance(advisor, partial):
        advisor = advisor.func
    return getattr(advisor, "py_func", advisor)


def definition_of(advisor: Any) -> Any:
    """The function that is called in each period; a `FunctionType` if the advisor is sound."""
    inner = unwrapped(advisor)
    return inner.__call__ if isinstance(inner, type) else inner


def find_function(name: str, folders: list[Path]) -> Callable[..., Any]:
    """`folders` are searched after everything that is installed."""
    module_name, _, function_name = name.partition(":")
    try:
        with GLOBAL_STATE, _searching(folders):
            module = _current(module_name, function_name, folders)
    except (Exception, SystemExit) as error:
        raise broken(name, f"cannot be imported: {type(error).__name__}: {error}") from None
    if not hasattr(module, function_name):
        raise broken(name, f"does not exist: {module_name} defines no {function_name}")
    function: Callable[..., Any] = getattr(module, function_name)
    return function


def file_digest(source: Any) -> str:
    """Of the file that defines a module or a function. Empty where there is none."""
    with suppress(OSError, TypeError):
        return hashlib.sha256(Path(inspect.getfile(source)).read_bytes()).hexdigest()
    return ""


def broken(name: str, text: str) -> SettingError:
    return SettingError("models", f"the advisor {name} {text}")


def _current(name: str, function: str, folders: list[Path]) -> ModuleType:
    """The module as it is in memory, so that its globals count; but imported again if its files have
    changed.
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
    """Whether it was found only by our search, so that another config may mean another file."""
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
    usual, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.extend(map(str, folders))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = usual
        for folder in map(str, folders):
            with suppress(ValueError):
                del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
