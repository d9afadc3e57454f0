"""Word what `validate` found, with the verdict first."""

from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import Field, computed_field

from roboadvise_cli.results.result import LoadedConfig, ReportEntry, Result, Table
from roboadvise_cli.studies.fit.scores import BASELINES
from roboadvise_cli.studies.validate.findings import AgeBand, Interval, PartScores
from roboadvise_cli.studies.validate.scores import RANKINGS
from roboadvise_cli.support.errors import listed
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ALARMS_SHOWN = 8
_FIFTH = 4  # the index of 20% among the shares called


class Validation(Result):
    """The checks of the model on a log, as `validate` gives them.

    Attributes
    ----------
    config : loaded config
        The settings that were scored. They are the new fit, if there was one.
    facts : dict
        What the command prints with `--json`.
    predictions : DataFrame
        A row for each scored answer. It names clients, so the saved record leaves it out.
    """

    config: LoadedConfig
    first_month: str = Field(serialization_alias="from")
    refitted: bool
    config_scored: bool
    answers: int
    rmse: float
    bias: float
    coverage: float
    baselines: dict[str, float]
    lead_over: dict[str, Interval]
    saving_bp_per_year: Interval
    calibration: list[AgeBand]
    quarters: list[PartScores]
    groups: list[PartScores] | None = None
    by: str | None = None
    ranking: dict[str, list[float]] | None = None
    alarms: list[str]
    predictions: Table = pd.DataFrame()

    _study = "validate"
    _unsaved = ("predictions",)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> str:
        return _verdict(self)

    def _report_entry(self) -> ReportEntry:
        return super()._report_entry()._replace(rerun=(), title="Does the model hold on this log?")

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        tables = [_prediction(self), _calibration(self)]
        if self.ranking:
            tables.append(_ranking(self.ranking))
        tables.append(_parts(self.quarters, "quarter", "Each quarter"))
        if self.groups and self.by:
            tables.append(_parts(self.groups, self.by, "Each group"))
        return tables

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.validate.figure import draw_validation

        return draw_validation(
            self.first_month,
            {"the model": self.rmse} | {BASELINES[name]: error for name, error in self.baselines.items()},
            self.quarters,
            self.calibration,
            self.ranking,
        )


def _verdict(result: Validation) -> str:
    """Return in plain words whether the model holds, and what weighing the answers saved."""
    saving, leads = result.saving_bp_per_year, result.lead_over
    predictor = "A new fit to the earlier rows" if result.refitted else "It"
    predicted = f"{predictor} predicted {result.answers:,} answers from {result.first_month} on"
    if saving.low is None:
        return f"This log cannot test the model, since one client gave all its answers. {predicted}."
    rival = min(leads, key=lambda name: (leads[name].sign, leads[name].low or 0.0))
    rule = f"a simple rule ({BASELINES[rival]})"
    quality = {1: "better than every simple rule", 0: f"no better than {rule}", -1: f"worse than {rule}"}
    size = "{estimate:z.1f} bp a year ({low:z.1f} to {high:z.1f})".format(**vars(saving))
    against = "against holding each client's last answer"
    effect = {
        1: f"Its advice saved {size} {against}.",
        0: f"The log cannot tell whether its advice saves anything {against}: the estimate is {size}.",
        -1: f"Its advice lost money {against}: the saving is {size}.",
    }
    lead = leads[rival].sign
    return f"{_opening(result, lead < 0)} {predicted} {quality[lead]}. {effect[saving.sign]}"


def _opening(result: Validation, predicts_badly: bool) -> str:
    model = "the model" if result.config_scored else "a new fit"
    if count := len(result.alarms):
        alarms = f"{count:,} alarm{'s' * (count > 1)}"
        sentences = [f"Take care: {model} does not hold throughout this log, with {alarms}."]
    elif predicts_badly:
        sentences = [f"Take care: {model} raises no alarm on this log, but it does not predict well."]
    else:
        sentences = [f"{model.capitalize()} holds on this log, with no alarm."]
    if not result.config_scored:
        sentences.append("The config itself was not scored.")
    if untested := [group.label for group in result.groups or () if not (group.tested or group.alarm)]:
        sentences.append(f"These groups were too small to test: {listed(untested)}.")
    return " ".join(sentences)


def _points(value: float | None) -> str:
    return number(None if value is None else 100 * value, 1)


def _prediction(result: Validation) -> TextTable:
    rows = [["the model", _points(result.rmse), ""]]
    for name, error in result.baselines.items():
        lead = result.lead_over[name]
        interval = "-" if lead.low is None else f"{_points(lead.low)} to {_points(lead.high)}"
        rows.append([BASELINES[name], _points(error), interval])
    alarms, shown = result.alarms, result.alarms[:_MOST_ALARMS_SHOWN]
    notes = [f"Alarm. {sentence}" for sentence in shown]
    notes += [f"There are {len(alarms) - len(shown):,} more alarms."] * (len(alarms) > len(shown))
    notes += [
        f"A new fit to the rows before {result.first_month} was scored, "
        "so no answer helped to predict itself."
        + " The config as it is was tested for alarms too."
        * result.config_scored
        if result.refitted
        else "The config was scored as it is, since it was fitted on earlier months.",
        f"On average, answers were {_points(abs(result.bias))} points "
        f"{'above' if result.bias > 0 else 'below'} the prediction, "
        f"and {result.coverage:.0%} lay within their 90% intervals.",
        "Errors are in points of weight, and ranges are 95% intervals. A basis point (bp) is "
        "0.01% of wealth. "
        "The saving is measured just before a request, when answers are at their oldest.",
    ]
    return TextTable(
        ["predicted by", "error", "more than the model's"],
        rows,
        title=result.verdict,
        note="\n".join(notes),
    )


def _calibration(result: Validation) -> TextTable:
    def both(observed: int, expected: float | None) -> str:
        return f"{observed:,}" + ("" if expected is None else f" ({expected:,.0f})")

    rows = [
        [
            one.months,
            both(one.answers, one.expected_answers),
            both(one.safer, one.expected_safer),
            both(one.riskier, one.expected_riskier),
        ]
        for one in result.calibration
    ]
    title = "Answers by the age of her last one, with the expected number in brackets"
    return TextTable(["months", "answers", "safer than her last", "riskier"], rows, title=title)


def _ranking(curves: dict[str, list[float]]) -> TextTable:
    rows = [
        [label, *(percent(curves[name][index], 0) for index in (_FIFTH, 10))]
        for name, label in RANKINGS.items()
    ]
    note = "A request's gain is the worth, in money, of the change that her answer made to the advice."
    title = "Of all the gains from the requests, the share that each ranking puts first"
    return TextTable(["ranked by", "first fifth", "first half"], rows, title=title, note=note)


def _parts(parts: list[PartScores], heading: str, title: str) -> TextTable:
    has_replies = any(one.response is not None for one in parts)
    rows = [
        [one.label, f"{one.answers:,}", _points(one.bias), percent(one.coverage, 0)]
        + [percent(one.response, 0), percent(one.expected_response, 0)] * has_replies
        + ["ALARM" if one.alarm else "" if one.tested else "not tested"]
        for one in parts
    ]
    headings = [heading, "answers", "bias", "coverage", *["replies", "expected"] * has_replies, ""]
    return TextTable(headings, rows, title=title)
