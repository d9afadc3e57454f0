"""This module words what `validate` found, with the verdict first."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from roboadvise_cli.config.schema import Config
from roboadvise_cli.results.result import Frame, ReportEntry, Result
from roboadvise_cli.studies.fit.scores import BASELINES
from roboadvise_cli.studies.validate.scores import RANKINGS
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Facts = dict[str, Any]
_MOST_ALARMS_SHOWN = 8
_FIFTH = 4  # the index of 20% among the shares called


@dataclass(frozen=True, repr=False)
class Validation(Result):
    """Holds the checks of the model on a log, as `validate` gives them.

    Attributes
    ----------
    config : loaded config
        The settings that were scored. They are the new fit, if there was one.
    facts : dict
        What the command prints with `--json`.
    predictions : DataFrame
        A row for each scored answer. It names clients, so the saved record leaves it out.
    """

    config: Config
    facts: dict[str, Any]
    predictions: Frame = Frame()

    _study = "validate"
    _unsaved = ("predictions",)

    def _report_entry(self) -> ReportEntry:
        title, summary = (
            "Does the model hold on this log?",
            {"What your own log shows": self.facts["verdict"]},
        )
        return super()._report_entry()._replace(rerun=(), title=title, summary=summary)

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        facts = self.facts
        tables = [
            _prediction(facts),
            _calibration(facts),
            *([_ranking(facts)] if facts.get("ranking") else []),
        ]
        tables.append(_parts(facts["quarters"], "quarter", "Each quarter"))
        return tables + ([_parts(facts["groups"], facts["by"], "Each group")] if "groups" in facts else [])

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.validate.figure import draw_validation

        return draw_validation(self.facts)


def verdict_of(facts: _Facts) -> str:
    """Return in plain words whether the model holds, and what weighing the answers saved."""
    rival = min(facts["baselines"], key=facts["baselines"].get)
    lead, rule = facts["lead_over"][rival], f"a simple rule ({BASELINES[rival]})"
    quality = "better than every simple rule" if lead["low"] > 0 else f"no better than {rule}"
    quality = f"worse than {rule}" if lead["high"] < 0 else quality
    if count := len(facts["alarms"]):
        opening = (
            f"Take care: the model does not hold throughout this log, with {count:,} "
            f"alarm{'s' * (count > 1)}."
        )
    elif lead["high"] < 0:
        opening = "Take care: the model raises no alarm on this log, but it does not predict well."
    else:
        opening = "The model holds on this log, with no alarm."
    saving = facts["saving_bp_per_year"]
    size = "{estimate:z.1f} bp a year ({low:z.1f} to {high:z.1f})".format(**saving)
    against = "against holding each client's last answer"
    if saving["low"] > 0:
        effect = f"Its advice saved {size} {against}."
    elif saving["high"] < 0:
        effect = f"Its advice lost money {against}: the saving is {size}."
    else:
        effect = f"The log cannot tell whether its advice saves anything {against}: the estimate is {size}."
    return f"{opening} It predicted {facts['answers']:,} answers from {facts['from']} on {quality}. {effect}"


def _points(value: float | None) -> str:
    return number(None if value is None else 100 * value, 1)


def _prediction(facts: _Facts) -> TextTable:
    rows = [["the model", _points(facts["rmse"]), ""]]
    for name, error in facts["baselines"].items():
        lead = facts["lead_over"][name]
        rows.append([BASELINES[name], _points(error), f"{_points(lead['low'])} to {_points(lead['high'])}"])
    alarms, shown = facts["alarms"], facts["alarms"][:_MOST_ALARMS_SHOWN]
    notes = [f"Alarm. {sentence}" for sentence in shown]
    notes += [f"There are {len(alarms) - len(shown):,} more alarms."] * (len(alarms) > len(shown))
    notes += [
        f"A new fit to the rows before {facts['from']} was scored, so no answer helped to predict itself."
        if facts["refitted"]
        else "The config was scored as it is, since it was fitted on earlier months.",
        f"On average, answers were {_points(abs(facts['bias']))} points "
        f"{'above' if facts['bias'] > 0 else 'below'} the prediction, "
        f"and {facts['coverage']:.0%} lay within their 90% intervals.",
        "Errors are in points of weight, and ranges are 95% intervals. A basis point (bp) is "
        "0.01% of wealth. "
        "The saving is measured just before a request, when answers are at their oldest.",
    ]
    return TextTable(
        ["predicted by", "error", "more than the model's"],
        rows,
        title=facts["verdict"],
        note="\n".join(notes),
    )


def _calibration(facts: _Facts) -> TextTable:
    def both(observed: int, expected: float | None) -> str:
        return f"{observed:,}" + ("" if expected is None else f" ({expected:,.0f})")

    rows = [
        [
            one["months"],
            *(both(one[name], one[f"expected_{name}"]) for name in ("answers", "safer", "riskier")),
        ]
        for one in facts["calibration"]
    ]
    title = "Answers by the age of her last one, with the expected number in brackets"
    return TextTable(["months", "answers", "safer than her last", "riskier"], rows, title=title)


def _ranking(facts: _Facts) -> TextTable:
    rows = [
        [label, *(percent(facts["ranking"][name][index], 0) for index in (_FIFTH, 10))]
        for name, label in RANKINGS.items()
    ]
    note = "A request's gain is the worth, in money, of the change that her answer made to the advice."
    title = "Of all the gains from the requests, the share that each ranking puts first"
    return TextTable(["ranked by", "first fifth", "first half"], rows, title=title, note=note)


def _parts(parts: list[_Facts], heading: str, title: str) -> TextTable:
    has_replies = any(one["response"] is not None for one in parts)
    rows = [
        [one["label"], f"{one['answers']:,}", _points(one["bias"]), percent(one["coverage"], 0)]
        + [percent(one["response"], 0), percent(one["expected_response"], 0)] * has_replies
        + ["ALARM" * one["alarm"]]
        for one in parts
    ]
    headings = [heading, "answers", "bias", "coverage", *["replies", "expected"] * has_replies, ""]
    return TextTable(headings, rows, title=title)
