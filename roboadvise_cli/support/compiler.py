"""This module sets numba up, with no GIL and no reference counts.

A private part of numba that is missing costs time.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any

import numba as numba
from numba.core.compiler import Compiler
from numba.extending import overload_method

from roboadvise_cli.support.errors import RunError
from roboadvise_cli.support.host import GLOBAL_STATE

# Compiled code gets its arrays from Python and allocates none, so it can skip reference counting.
# The counts are atomic: on tables that threads share they cost more than the work itself.
_PRIVATE = {"_nrt": False, "no_cfunc_wrapper": True}

log = logging.getLogger(__name__)


def dispatcher_for(
    function: Callable[..., Any], cached: bool, options: dict[str, Any], methods: list[Callable[..., Any]]
) -> Any:
    """Return the function, compiled on first use.

    `methods` are made known to numba first, and taken off that list.
    """
    if numba.config.DISABLE_JIT:
        raise RunError(
            "NUMBA_DISABLE_JIT is set, and this needs compiled code; unset it, or use --engine exact"
        )
    with GLOBAL_STATE:
        while methods:
            _declare(methods.pop())
    dispatcher = numba.njit(**_options(options))(function)
    if cached and "_nrt" in dispatcher.targetoptions:  # our cache loads code without numba's runtime
        try:
            from roboadvise_cli.support.kernel_cache import keep_on_disk

            keep_on_disk(dispatcher)
        except (ImportError, AttributeError, NameError, TypeError):
            _note_no_cache()
    return dispatcher


def _options(more: dict[str, Any]) -> dict[str, Any]:
    """Return the compiler's options that this version of numba knows."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        known = {}
    else:
        known = {name: value for name, value in (_PRIVATE | more).items() if hasattr(CPUTargetOptions, name)}
    pipeline = {"pipeline_class": _CallersCompiler} if more.get("no_cpython_wrapper") else {}
    return {"nogil": True, "error_model": "numpy", **known, **pipeline}


class _CallersCompiler(Compiler):  # type: ignore[misc]
    """Compiles a function that only compiled code calls as far as LLVM's own language, and no further.

    Each caller optimises its own copy and makes the machine code, so to do that here too is wasted time.
    """

    def define_pipelines(self) -> Any:
        library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        if not self.state.flags.no_cpython_wrapper or not hasattr(library, "_shared_module"):
            return super().define_pipelines()

        def leave_to_callers() -> None:
            library._shared_module = library._final_module.clone()
            for module, linkage in (
                (library._shared_module, "linkonce_odr"),
                (library._final_module, "available_externally"),
            ):
                for function in module.functions:
                    if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                        function.linkage = linkage

        library.enable_object_caching()
        library._optimize_final_module, self.state.library = leave_to_callers, library
        return super().define_pipelines()


def _declare(method: Callable[..., Any]) -> None:
    @wraps(method)
    def definition(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, method.__name__, None)

    options = _options({"forceinline": True, "no_cpython_wrapper": True})
    overload_method(numba.types.BaseNamedTuple, method.__name__, strict=False, jit_options=options)(
        definition
    )
    _restrict_to_our_tuples(method.__name__)


def _restrict_to_our_tuples(name: str) -> None:
    """Keep the method that was just declared from hiding a field of that name in a caller's named tuple."""
    with suppress(ImportError, AttributeError):
        from numba.core.typing.templates import builtin_registry

        template = builtin_registry.attributes[-1]
        resolve = template._resolve

        def resolve_ours(self: Any, kind: Any, attribute: str) -> Any:
            is_ours = kind.instance_class.__module__.startswith("roboadvise_cli.") and name not in kind.fields
            return resolve(self, kind, attribute) if is_ours else None

        if template._attr == name:
            template._resolve = resolve_ours


@cache
def _note_no_cache() -> None:
    log.info("With numba %s compiled code cannot be kept, so each run compiles it again.", numba.__version__)
