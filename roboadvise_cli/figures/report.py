"""The report: saved results as one HTML page, with its figures inside it."""

import base64
import shlex
from collections.abc import Callable
from functools import partial
from importlib import resources
from typing import Any

import jinja2
from matplotlib.figure import Figure

from roboadvise_cli import __version__
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.shipped import PAPER_EXPERIMENTS
from roboadvise_cli.config.write import resolved_yaml
from roboadvise_cli.figures.backtest import draw_backtest
from roboadvise_cli.figures.canvas import render
from roboadvise_cli.figures.experiment import draw_experiment
from roboadvise_cli.results.backtest_text import backtest_text_tables
from roboadvise_cli.results.experiment_text import regret_table, reward_table, spread_table, yearly_table
from roboadvise_cli.results.stored import Stored
from roboadvise_cli.studies.claims import Claim, claims_of, paper_experiment
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.files import MARK

_MOST_ROWS = 500


def render_report(results: list[Stored]) -> str:
    source = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    places = {name: place for place, name in enumerate(PAPER_EXPERIMENTS)}
    sections = [
        _section(stored) for stored in sorted(results, key=lambda one: places.get(one.name, len(places)))
    ]
    return environment.from_string(source).render(sections=sections, version=__version__, mark=MARK)


def _section(stored: Stored) -> dict[str, Any]:
    config, manifest = stored.config, stored.manifest
    exact = manifest.get("engine") == "exact"
    rerun = ["roboadvise", "run", f"{stored.name}.yaml", *(["--engine", "exact"] if exact else [])]
    if stored.months:
        span = ["--since", min(stored.months["month"]), "--until", max(stored.months["month"])]
        rerun = ["roboadvise", "backtest", f"{stored.name}.yaml", "MARKET_FILE", *span]
        rerun += ["--cost", str(manifest["cost"])] if manifest.get("cost") else []
    libraries = manifest.get("libraries")
    return {
        "name": stored.name,
        "title": (config and config.figure.title) or stored.name,
        "figures": [base64.b64encode(render(draw, "png")).decode() for draw in _figures(stored)],
        "exact": exact,
        "tables": _text_tables(stored),
        "claims": _claims(stored),
        "config": config,
        "settings": config and resolved_yaml(config),
        "rerun": shlex.join(rerun),
        "manifest": manifest,
        "libraries": libraries if isinstance(libraries, dict) else {},
    }


def _text_tables(stored: Stored) -> list[TextTable]:
    if stored.backtest:
        return backtest_text_tables(stored)
    tables = stored.tables
    spread = [spread_table(tables, _MOST_ROWS)] if tables.by_investor else []
    return [
        regret_table(tables, _MOST_ROWS),
        reward_table(tables, _MOST_ROWS),
        *spread,
        yearly_table(tables, _MOST_ROWS),
    ]


def _figures(stored: Stored) -> list[Callable[[], Figure]]:
    if stored.months:
        return [partial(draw_backtest, stored.name, stored.months)]
    tables, configs = stored.tables, [stored.config]
    if tables.by_investor and (config := stored.config or Config()).figure.kind != "by_investor":
        configs.append(
            config.model_copy(update={"figure": config.figure.model_copy(update={"kind": "by_investor"})})
        )
    return [partial(draw_experiment, tables, stored.name, one) for one in configs]


def _claims(stored: Stored) -> list[Claim]:
    experiment = paper_experiment(stored.config) if stored.config and stored.tables.yearly else None
    try:
        return claims_of(experiment, stored.tables) if experiment else []
    except (IndexError, ValueError):
        return []  # rows that the claims rest on were taken out of the tables
