"""This package runs experiments on how often a robo-advisor should ask its client.

The names in `__all__` are the public interface. Submodules are internal, apart from `examples`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from roboadvise_cli.support.errors import InputError, InputWarning

if TYPE_CHECKING:
    from roboadvise_cli.config.schema import Config
    from roboadvise_cli.runs.loading import load_config
    from roboadvise_cli.studies.advise.study import advise
    from roboadvise_cli.studies.backtest.result import Backtest
    from roboadvise_cli.studies.backtest.study import backtest
    from roboadvise_cli.studies.bounds.study import Bounds, bounds
    from roboadvise_cli.studies.calibrate.study import Calibration, calibrate
    from roboadvise_cli.studies.compare.result import Comparison
    from roboadvise_cli.studies.compare.study import compare
    from roboadvise_cli.studies.environment import environment
    from roboadvise_cli.studies.fit.result import Fit
    from roboadvise_cli.studies.fit.study import fit
    from roboadvise_cli.studies.forecast.result import Forecast
    from roboadvise_cli.studies.forecast.study import forecast
    from roboadvise_cli.studies.frontier.study import Frontiers, frontier
    from roboadvise_cli.studies.report.study import Report, load_results, report
    from roboadvise_cli.studies.run.result import Results
    from roboadvise_cli.studies.run.study import run
    from roboadvise_cli.studies.sensitivity.result import Sensitivity
    from roboadvise_cli.studies.sensitivity.study import sensitivity
    from roboadvise_cli.studies.trace.study import Trace, trace
    from roboadvise_cli.studies.tune.result import Tuning
    from roboadvise_cli.studies.tune.study import tune
    from roboadvise_cli.studies.validate.result import Validation
    from roboadvise_cli.studies.validate.study import validate

__version__ = "0.5.0"
__all__ = [
    "ASK",
    "Backtest",
    "Bounds",
    "Calibration",
    "Comparison",
    "Config",
    "Fit",
    "Forecast",
    "Frontiers",
    "InputError",
    "InputWarning",
    "Report",
    "Results",
    "Sensitivity",
    "Trace",
    "Tuning",
    "Validation",
    "__version__",
    "advise",
    "backtest",
    "bounds",
    "calibrate",
    "compare",
    "environment",
    "fit",
    "forecast",
    "frontier",
    "load_config",
    "load_results",
    "report",
    "run",
    "sensitivity",
    "trace",
    "tune",
    "validate",
]

ASK = -1
"""What an advisor returns to ask the investor in this period."""

# Imported on first use, so that `--help` does not wait for NumPy.
_HOMES = {
    "config.schema": ("Config",),
    "runs.loading": ("load_config",),
    "studies.advise.study": ("advise",),
    "studies.backtest.study": ("Backtest", "backtest"),
    "studies.bounds.study": ("Bounds", "bounds"),
    "studies.calibrate.study": ("Calibration", "calibrate"),
    "studies.compare.study": ("Comparison", "compare"),
    "studies.environment": ("environment",),
    "studies.fit.study": ("Fit", "fit"),
    "studies.frontier.study": ("Frontiers", "frontier"),
    "studies.report.study": ("Report", "load_results", "report"),
    "studies.run.study": ("Results", "run"),
    "studies.trace.study": ("Trace", "trace"),
    "studies.validate.study": ("Validation", "validate"),
    "studies.forecast.study": ("Forecast", "forecast"),
    "studies.sensitivity.study": ("Sensitivity", "sensitivity"),
    "studies.tune.study": ("Tuning", "tune"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
