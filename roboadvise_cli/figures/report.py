"""The report: saved results as one HTML page, with its figures inside it."""

import base64
import shlex
from importlib import resources
from typing import Any

import jinja2

from roboadvise_cli import __version__
from roboadvise_cli.config.write import resolved_yaml
from roboadvise_cli.results.experiment_text import (
    with_95_percent,
)
from roboadvise_cli.results.report_tables import report_tables
from roboadvise_cli.results.stored import Stored
from roboadvise_cli.studies.claims import Claim, claims_of, paper_experiment
from roboadvise_cli.support.files import MARK


def render_report(results: list[tuple[Stored, list[bytes]]]) -> str:
    """Each result comes with its figures, as PNG."""
    source = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    sections = [_section(stored, figures) for stored, figures in results]
    return environment.from_string(source).render(sections=sections, version=__version__, mark=MARK)


def _section(stored: Stored, figures: list[bytes]) -> dict[str, Any]:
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
        "figures": [base64.b64encode(figure).decode() for figure in figures],
        "exact": exact,
        "tables": report_tables(stored, with_95_percent),
        "claims": _claims(stored),
        "config": config,
        "settings": config and resolved_yaml(config),
        "rerun": shlex.join(rerun),
        "manifest": manifest,
        "libraries": libraries if isinstance(libraries, dict) else {},
    }


def _claims(stored: Stored) -> list[Claim]:
    experiment = paper_experiment(stored.config) if stored.config and stored.tables.yearly else None
    try:
        return claims_of(experiment, stored.tables) if experiment else []
    except (IndexError, ValueError):
        return []  # rows that the claims rest on were taken out of the tables
