"""Experiments on how often a robo-advisor should ask its client.

The names in `__all__` are the public interface. Submodules are internal, apart from `examples`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from roboadvise_cli.support.errors import InputError, InputWarning

if TYPE_CHECKING:
    from roboadvise_cli.api.advise import advise
    from roboadvise_cli.api.backtest import Backtest, backtest
    from roboadvise_cli.api.bounds import Bounds, bounds
    from roboadvise_cli.api.calibrate import Calibration, calibrate
    from roboadvise_cli.api.compare import Comparison, compare
    from roboadvise_cli.api.environment import environment
    from roboadvise_cli.api.experiments import Results, run
    from roboadvise_cli.api.fit import Fit, fit
    from roboadvise_cli.api.frontier import Frontiers, frontier
    from roboadvise_cli.api.saved import Report, load_results, report
    from roboadvise_cli.api.trace import Trace, trace
    from roboadvise_cli.api.tune import Tuning, tune
    from roboadvise_cli.runs.loading import load_config

__version__ = "0.3.0"
__all__ = [
    "ASK",
    "Backtest",
    "Bounds",
    "Calibration",
    "Comparison",
    "Fit",
    "Frontiers",
    "InputError",
    "InputWarning",
    "Report",
    "Results",
    "Trace",
    "Tuning",
    "__version__",
    "advise",
    "backtest",
    "bounds",
    "calibrate",
    "compare",
    "environment",
    "fit",
    "frontier",
    "load_config",
    "load_results",
    "report",
    "run",
    "trace",
    "tune",
]

ASK = -1
"""What an advisor returns to ask the investor in this period."""

# Imported on first use, so that `--help` does not wait for NumPy.
_HOMES = {
    "api.advise": ("advise",),
    "api.backtest": ("Backtest", "backtest"),
    "api.bounds": ("Bounds", "bounds"),
    "api.calibrate": ("Calibration", "calibrate"),
    "api.compare": ("Comparison", "compare"),
    "api.environment": ("environment",),
    "api.experiments": ("Results", "run"),
    "api.fit": ("Fit", "fit"),
    "api.frontier": ("Frontiers", "frontier"),
    "api.saved": ("Report", "load_results", "report"),
    "api.trace": ("Trace", "trace"),
    "api.tune": ("Tuning", "tune"),
    "runs.loading": ("load_config",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
