"""`fit`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from roboadvise_cli.api.inputs import read_clients
from roboadvise_cli.api.result import Frame, Place, Result, save_picture
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.write import to_yaml
from roboadvise_cli.model.feasible import build_feasible_set
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.runs.loading import ConfigLike, load_config, one_point
from roboadvise_cli.studies.fit.sample import build_sample
from roboadvise_cli.studies.fit.settings import fitted_document, investor_settings
from roboadvise_cli.studies.fit.study import Fitted, fit_people
from roboadvise_cli.studies.fit.theta import choose_theta
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.errors import listed, without_warnings
from roboadvise_cli.support.files import check_output_file, write_keeping_old
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.tabular import Table
from roboadvise_cli.support.wording import number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASELINES = {"crowd": "the crowd's mean", "own_mean": "her own mean", "shrinkage": "shrinkage"}
_HEADER = """\
# An investor fitted by `roboadvise fit` to {answers:,} answers of {clients:,} clients.
# Choices cannot tell what an ask costs, so set investor.kappa yourself.

"""

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """An investor fitted to a log. `config` is what the other functions take."""

    config: Config
    log_likelihood: float
    facts: dict[str, Any]  # what `--json` prints
    held_out: Frame = Frame()  # a row for each answer that was predicted
    spread: Frame = Frame()  # in the commonest state: shares of answers and of clients, by weight

    def _text_tables(self) -> list[TextTable]:
        return [self._investor(), self._scores()]

    def _investor(self) -> TextTable:
        investor = self.config.investor
        fractions = [kind.fraction for kind in investor.kinds or ()] or [1.0]
        rows = [
            [str(number), percent(fraction, 1), percent(mistakes.sd, 1), percent(mistakes.lapse, 1)]
            for number, (fraction, mistakes) in enumerate(
                zip(fractions, investor.mistakes_by_kind, strict=True), start=1
            )
        ]
        notes = ["No change over time was found."]
        if investor.change:
            notes = [f"Chance of change in a period: {percent(investor.change, 2)}"]
        if isinstance(investor.scale, dict):
            scales = (f"{name} {value:.2f}" for name, value in investor.scale.items())
            notes.append(f"θ by state, times: {listed(scales)}")
        notes.append(f"Choices cannot tell what an ask costs; κ stays {investor.kappa * 100:g}%.")
        title = "Fitted to {answers:,} answers of {clients:,} clients; log-likelihood {log_likelihood:,.1f}"
        return TextTable(
            ["kind", "of clients", "sd of mistakes", "lapses"],
            rows,
            note="\n".join(notes),
            title=title.format(**self.facts),
        )

    def _scores(self) -> TextTable:
        scores = self.facts["held_out"]
        errors = {"this fit": scores["rmse"]} | {
            _BASELINES[name]: error for name, error in scores["baselines"].items()
        }
        return TextTable(
            ["predicted by", "error (points of weight)"],
            [[name, number(100 * error, 1)] for name, error in errors.items()],
            title="Each answer of held-out clients, predicted from her earlier ones",
            note="The fit's 90% interval covers {coverage:.1%} of them.\n{verdict}".format(**scores),
        )

    def _draw(self) -> "Figure":
        from roboadvise_cli.figures.fit import draw_fit

        return draw_fit(self._table("spread"), self._table("held_out"))


def fit(
    config: ConfigLike,
    choices: TableSource,
    *,
    market: "TableSource | None" = None,
    column: str | None = None,
    out: Place | None = None,
    plot: bool = True,
    **reading: Unpack[LogOptions],
) -> Fit:
    """Fit the investor to a log of clients' choices, and score the fit on clients held out of it.

    Prices given as `market` label a dated log with its states. With `out`, the fitted config is written
    there, and its figure beside it unless `plot` is false.
    """
    config = one_point(config)
    target = None if out is None else Path(out)
    for path in (target, picture_beside(target)) if target else ():
        check_output_file(path, path_of(choices), path_of(market))
    clients = read_clients(config, choices, market, column, True, reading).log
    feasible = build_feasible_set(config)
    offered = feasible.choose(choose_theta(feasible))
    everyone = build_sample(clients, feasible, offered, config.simulation.periods_per_year)
    with reporting("fitting") as progress:
        fitted = fit_people(everyone, offered, config.simulation.seed, progress)
    facts = _facts(fitted, investor_settings(fitted.people, offered.theta, config.market.names))
    if facts["answers"] < len(everyone.client):
        log.info(
            "The fit uses a seeded sample: %s of the clients, with %s answers.",
            f"{facts['clients']:,}",
            f"{facts['answers']:,}",
        )
    document = fitted_document(config, facts["investor"])
    with without_warnings():  # they were given for the config that this one comes from
        new = load_config(document, {"name": f"{config.name[:150]}_fitted"})
    held_out: Table = {name: values.tolist() for name, values in fitted.held_out.items()}
    result = Fit(new, fitted.log_likelihood, facts, held_out, _spread(fitted, offered, config))
    if target:
        write_keeping_old(target, (_HEADER.format(**facts) + to_yaml(document)).encode())
        if plot:
            save_picture(result, picture_beside(target))
    return result


def picture_beside(config: Path) -> Path:
    return config.with_name(f"{config.stem}_fit.png")


def _facts(fitted: Fitted, investor: dict[str, Any]) -> dict[str, Any]:
    found, actual = fitted.held_out, fitted.held_out["actual"]
    errors = {
        name: float(np.sqrt(np.mean((found[name] - actual) ** 2))) for name in ("predicted", *_BASELINES)
    }
    rmse = errors.pop("predicted")
    better = [_BASELINES[name] for name, error in errors.items() if error <= rmse]
    verdict = f"The fit does not beat {' or '.join(better)}; treat its advice with care."
    return {
        "investor": investor,
        "log_likelihood": fitted.log_likelihood,
        "clients": len(fitted.sample.starts) - 1,
        "answers": len(fitted.sample.client),
        "held_out": {
            "rmse": rmse,
            "coverage": float(np.mean((found["low"] <= actual) & (actual <= found["high"]))),
            "baselines": errors,
            "verdict": verdict if better else "The fit beats all three baselines.",
        },
    }


def _spread(fitted: Fitted, choices: Choices, config: Config) -> Table:
    people, sample = fitted.people, fitted.sample
    state = people.anchor
    levels, chosen = choices.levels[state], sample.level[sample.state == state]
    aims = np.searchsorted(levels.risk, choices.risk[state, people.true(choices.theta, state)])
    return {
        "state": [config.market.names[state]] * len(levels.risk),
        "weight": levels.risk.tolist(),
        "weight_from": levels.edges[:-1].tolist(),
        "weight_to": levels.edges[1:].tolist(),
        "answers": (np.bincount(chosen, minlength=len(levels.risk)) / len(chosen)).tolist(),
        "fitted_answers": (people.profiles @ people.chances(choices, state)).tolist(),
        "fitted_clients": np.bincount(aims, people.prior, len(levels.risk)).tolist(),
    }
