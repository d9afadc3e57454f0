"""The result of `forecast`, as tables and a figure."""

from typing import TYPE_CHECKING, Any

from roboadvise_cli.results.result import ReportEntry
from roboadvise_cli.studies.forecast.findings import (
    Findings,
)
from roboadvise_cli.studies.forecast.words import Words
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Forecast(Findings):
    """What each policy would cost on a firm's own clients, as `forecast` gives it.

    Attributes
    ----------
    config : loaded config
        The settings.
    facts : dict
        What the command prints with `--json`.
    by_month : DataFrame
        The whole book's `misfit` and `requests`, for each `policy` and `month`.
    """

    _study = "forecast"

    def _report_entry(self) -> ReportEntry:
        return super()._report_entry()._replace(rerun=(), title="What following the advice would save")

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        words = Words(self)
        rows = [
            [
                words.labels[name],
                *(number(value, 0) for value in (one.requests, one.cost - one.misfit, one.misfit, one.cost)),
                percent(one.old_answers, 0),
            ]
            for name, one in self.policies.items()
        ]
        headings = ["policy", "requests", "their cost", "misfit", "cost in all", "old answers"]
        title = f"Costs a year{self._in_currency}, in the model's opinion"
        notes = [words.key_to_the_table()]
        notes += [f"Alarm. {sentence}" for sentence in (self.evidence.alarms if self.evidence else ())]
        if not output.whole:  # the page has these sentences on its first screen
            saving, *rest = words.summary().values()
            title = f"{saving} {words.recommendation(self.verdict)}"
            notes += rest
        return [TextTable(headings, rows, note="\n".join(notes), title=title)]

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.forecast.figure import draw_forecast

        labels = Words(self).labels
        return draw_forecast(
            f"The {self.months} months from {self.first_month}",
            {labels[name]: policy for name, policy in self.policies.items()},
            self.by_month.assign(cost=self.by_month["misfit"] + self.cost * self.by_month["requests"]),
            labels,
            self._in_currency,
        )

    @property
    def _in_currency(self) -> str:
        return f" ({self.currency})" if self.currency else ""
