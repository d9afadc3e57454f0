"""Write saved results as one HTML page, with its figures inside it."""

import base64
import shlex
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2

from roboadvise_cli import __version__
from roboadvise_cli.config.write import resolved_yaml
from roboadvise_cli.results.result import Result
from roboadvise_cli.studies.advise.result import Summary
from roboadvise_cli.studies.forecast.findings import Verdict
from roboadvise_cli.studies.forecast.result import Forecast
from roboadvise_cli.studies.forecast.words import Words
from roboadvise_cli.studies.validate.result import Validation
from roboadvise_cli.support.files import MARK
from roboadvise_cli.support.host import without_private_parts
from roboadvise_cli.support.wording import OutputFormat

_PAGE = OutputFormat(most_rows=500, whole=True, by_year=True)


def render_report(results: Sequence[Result]) -> str:
    source = resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    for_a_committee = bool(results) and isinstance(results[0], Forecast)
    main = [one for one in results if not for_a_committee or isinstance(one, Forecast | Validation | Summary)]
    sections = list(
        map(_section, [*main, *(one for one in results if not any(one is other for other in main))])
    )
    advice = [one["recommendation"] for one in sections if one["recommendation"]]
    summary: dict[str, str] = {}
    verdict: Verdict = "go"
    if results and isinstance(forecast := results[0], Forecast):  # one recommendation, with its evidence
        # A check of groups of clients may find what that of the whole book does not.
        alarms = sum(len(one.alarms) for one in main if isinstance(one, Validation))
        verdict = "try" if alarms and forecast.verdict == "go" else forecast.verdict
        words = Words(forecast)
        advice, summary = [words.recommendation(verdict, alarms)], words.summary()
        if alarms and not (forecast.evidence and forecast.evidence.alarms):
            summary["What your own log shows"] += f" The separate check below raises {alarms:,} alarm(s)."
    return environment.from_string(source).render(
        sections=sections,
        advice=advice,
        verdict=verdict,
        summary=summary,
        main=len(main),
        version=__version__,
        mark=MARK,
    )


def _section(result: Result) -> dict[str, Any]:
    config, account = result.config, result._report_entry()
    libraries = account.manifest.get("libraries")
    figures = result._pictures(size=None, font_size=None).values()
    return account._asdict() | {
        "title": account.title or (config and config.figure.title) or account.name,
        "figures": [base64.b64encode(figure).decode() for figure in dict.fromkeys(figures)],
        "exact": account.manifest.get("engine") == "exact",
        "tables": result._shown(_PAGE),
        "config": config,
        "settings": config and resolved_yaml(config),
        "rerun": account.rerun and shlex.join(["roboadvise", *account.rerun]),
        "typed": _typed_command(account.manifest),
        "settings_file": account.rerun and account.rerun[1],
        "libraries": libraries if isinstance(libraries, dict) else {},
    }


def _typed_command(manifest: Mapping[str, Any]) -> str:
    """Return the command that made a record, if one did. Earlier releases stored all of it."""
    command = manifest["command"] if "record_version" in manifest else ""
    return without_private_parts(command) if command.startswith("roboadvise ") else ""
