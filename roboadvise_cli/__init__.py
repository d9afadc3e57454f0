"""Experiments on how often a robo-advisor should ask its client.

The names in `__all__` are the public interface. Submodules are internal, apart from `examples`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from roboadvise_cli.errors import InputError, InputWarning

if TYPE_CHECKING:
    from roboadvise_cli.config.load import load_config
    from roboadvise_cli.runs.api import Results, run

__version__ = "0.1.0"
__all__ = ["ASK", "InputError", "InputWarning", "Results", "__version__", "load_config", "run"]

ASK = -1
"""What an advisor returns to ask the investor in this period."""

# Imported on first use, so that `--help` does not wait for numba.
_LAZY = {"load_config": "config.load", "run": "runs.api", "Results": "runs.api"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
