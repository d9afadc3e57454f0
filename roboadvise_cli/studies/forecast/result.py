"""Word a forecast for a firm's committee, in money and without the model's symbols."""

import math
from typing import TYPE_CHECKING, Any

from pydantic import Field

from roboadvise_cli.results.result import LoadedConfig, ReportEntry, Result, Table
from roboadvise_cli.studies.forecast.findings import PolicyCost, Saving, SavingAtRate
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent, period_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ABOUT_AS_WELL = 0.1  # of the saving
_DISCRETION = {
    "full": "",
    "safer": "Nobody holds more risk than she last chose.",
    "none": "Everyone holds what she last chose.",
}


class Forecast(Result):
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

    config: LoadedConfig
    policies: dict[str, PolicyCost]
    saving: Saving
    rates: list[SavingAtRate]
    advisor: str
    first_month: str = Field(serialization_alias="from")
    months: int
    clients: int
    balance: float | None  # of the whole book, unless that is one client's
    cost: float  # of one request
    budget: int | None
    currency: str
    by_month: Table

    _study = "forecast"

    def _report_entry(self) -> ReportEntry:
        summary = {"What it saves": self._saving(), "How sure that is": self._doubt()}
        summary["What would change the answer"] = self._alternatives()
        title = "What following the advice would save"
        return (
            super()
            ._report_entry()
            ._replace(rerun=(), title=title, recommendation=self._action(), summary=summary)
        )

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        labels = self._labels
        rows = [
            [
                labels[name],
                *(number(value, 0) for value in (one.requests, one.cost - one.misfit, one.misfit, one.cost)),
            ]
            for name, one in self.policies.items()
        ]
        note = (
            f"Figures are for all {self.clients:,} clients, a year, over the "
            f"{self.months} months from "
            f"{self.first_month}. Misfit is what clients lose by holding the wrong portfolio. "
            "The simple rule asks every three years and holds the mean of her answers."
        )
        headings = ["policy", "requests", "their cost", "misfit", "cost in all"]
        if output.whole:  # the page has the sentences on its first screen
            return [TextTable(headings, rows, note=note, title=f"Costs a year{self._in_currency}")]
        sentences = "\n".join([note, self._doubt(), self._alternatives()])
        return [TextTable(headings, rows, note=sentences, title=f"{self._action()} {self._saving()}")]

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.forecast.figure import draw_forecast

        return draw_forecast(
            f"The {self.months} months from {self.first_month}",
            {self._labels[name]: policy for name, policy in self.policies.items()},
            self.by_month.assign(cost=self.by_month["misfit"] + self.cost * self.by_month["requests"]),
            self._labels,
            self._in_currency,
        )

    @property
    def _in_currency(self) -> str:
        return f" ({self.currency})" if self.currency else ""

    @property
    def _labels(self) -> dict[str, str]:
        review = f"Review every {self._periods(self.config.advisor.every)}"
        return {
            "advice": "The advice",
            "no_calls": "Advice, with no calls",
            "review": review,
            "simple_rule": "Simple rule",
        }

    def _periods(self, count: int) -> str:
        name = period_name(self.config.simulation.periods_per_year)
        return name if count == 1 else f"{count} {name}s"

    def _money(self, value: float) -> str:
        """Return a sum to three digits, which is all that a forecast can bear."""
        rounded = round(value, 2 - int(math.log10(max(abs(value), 1))))
        return f"{self.currency} {number(rounded, 0)}".strip()

    def _action(self) -> str:
        advisor = self.config.advisor
        review = f"a review every {self._periods(advisor.every)}"
        if self.saving.estimate <= 0:
            return f"Keep {review}: following the monthly call list would cost no less."
        calls = self.policies["advice"].requests / 12
        rules = [
            "" if self.budget is None else f"No month has more than {self.budget:,}.",
            _DISCRETION[advisor.discretion],
        ]
        if advisor.max_gap and self.advisor == "adaptive":
            room = "" if self.budget is None else ", as far as the budget allows"
            rules.append(f"Everyone is contacted every {self._periods(advisor.max_gap)} or sooner{room}.")
        opening = (
            f"Follow the monthly call list, in place of {review}. That means about "
            f"{number(calls, 0 if calls >= 10 else 1)} requests a month."
        )
        return " ".join(filter(None, [opening, *rules]))

    def _saving(self) -> str:
        advice, review = (self.policies[name] for name in ("advice", "review"))
        cash, benefit = (
            self.cost * (review.requests - advice.requests),
            review.misfit - advice.misfit,
        )
        whole = self.saving.estimate
        return (
            f"The list {'saves' if whole > 0 else 'loses'} about {self._money(abs(whole))} a year. "
            f"The firm spends {self._money(abs(cash))} {'less' if cash >= 0 else 'more'} on "
            "requests, and clients "
            f"{'gain' if benefit >= 0 else 'lose'} {self._money(abs(benefit))} by the fit of "
            "their portfolios."
        )

    def _doubt(self) -> str:
        saving = self.saving
        covered = "chance and the doubt about how fast clients change" if self.rates else "chance alone"
        may_lose = " It may save nothing." * (saving.low <= 0 < saving.estimate)
        return (
            f"The 90% range of the saving is {self._money(saving.low)} to "
            f"{self._money(saving.high)}, which "
            f"covers {covered}.{may_lose} It takes the model to be true."
        )

    def _alternatives(self) -> str:
        policies, saving = self.policies, self.saving.estimate
        advice, sentences = policies["advice"], []
        for name, words in (("no_calls", "The same advice with no calls"), ("simple_rule", "A simple rule")):
            more = policies[name].cost - advice.cost
            verdict = (
                "would do about as well, at " if abs(more) <= _ABOUT_AS_WELL * abs(saving) else "would cost "
            )
            sentences.append(
                f"{words} {verdict}{self._money(abs(more))} a year {'more' if more >= 0 else 'less'}."
            )
        fewer = policies["review"].requests - advice.requests
        if fewer and (even := self.cost - saving / fewer) > 0:
            sentences.append(
                f"A request is put at {self._money(self.cost)}; at {self._money(even)} the "
                "same calls would only match the review."
            )
        elif saving > 0:
            sentences.append(
                f"A request is put at {self._money(self.cost)}, and these calls beat the review at any cost."
            )
        if self.rates:
            (slow, first), (fast, second) = (
                (one.change, self._money(one.saving)) for one in (self.rates[0], self.rates[-1])
            )
            sentences.append(
                f"If {percent(slow, 2)} of clients change each {self._periods(1)} it saves "
                f"{first}, and if {percent(fast, 2)} do, {second}."
            )
        return " ".join(sentences)
