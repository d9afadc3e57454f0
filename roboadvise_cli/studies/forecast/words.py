"""Word a forecast for a firm's committee. Every sum is money, and no symbol of the model is used."""

import math
from dataclasses import dataclass

from roboadvise_cli.studies.forecast.effects import OLD_YEARS
from roboadvise_cli.studies.forecast.findings import Findings, Verdict
from roboadvise_cli.support.wording import number, percent, period_name

_ABOUT_AS_WELL = 0.1  # of the saving
_DISCRETION = {
    "full": "",
    "safer": "Nobody holds more risk than she last chose.",
    "none": "Everyone holds what she last chose.",
}


@dataclass(frozen=True)
class Words:
    forecast: Findings

    @property
    def labels(self) -> dict[str, str]:
        return {
            "advice": "The advice",
            "no_calls": "Advice, with no calls",
            "review": f"Review every {self._periods(self.forecast.review.every)}",
            "simple_rule": "Simple rule",
            "advice_at_review": "Advice, at the review",
            "without_max_gap": "Advice, with no longest gap",
        }

    def recommendation(self, verdict: Verdict, other_alarms: int = 0) -> str:
        forecast = self.forecast
        review = f"the review every {self._periods(forecast.review.every)}"
        if verdict == "stop":
            return f"Do not change: keep {review}, since the monthly call list would cost no less."
        if verdict == "go":
            return f"Go ahead: follow the monthly call list, in place of {review}."
        if forecast.evidence is None:
            why = "The model has not been checked on your log"
        elif forecast.evidence.alarms or other_alarms:
            why = "Your clients did not answer as the model expected"
        else:
            why = "The saving may be nothing"
        return f"Try the monthly call list on part of the book, and keep {review} for the rest. {why}."

    def summary(self) -> dict[str, str]:
        """Return the sentences of a committee's first screen, by their headings."""
        sentences = {
            "What it saves": self._saving(),
            "How sure that is": self._doubt(),
            "What your own log shows": self._evidence(),
            "How it starts": self._first_month(),
            "What clients will notice": self._for_clients(),
            "What would change the answer": self._alternatives(),
        }
        return {heading: text for heading, text in sentences.items() if text}

    def key_to_the_table(self) -> str:
        forecast = self.forecast
        return (
            f"Figures are the model's, for all {forecast.clients:,} clients, a year, over the "
            f"{forecast.months} months from {forecast.first_month}. "
            "Misfit is what clients lose by holding the wrong portfolio. "
            f"Old answers are those over {OLD_YEARS} years old at the end."
            + " The simple rule asks larger accounts more often, and holds a mean of her answers."
            * bool(forecast.start)
        )

    def _periods(self, count: int) -> str:
        name = period_name(self.forecast.config.simulation.periods_per_year)
        return name if count == 1 else f"{count} {name}s"

    def _money(self, value: float) -> str:
        """Return a sum to three digits, which is all that a forecast can bear."""
        rounded = round(value, 2 - int(math.log10(max(abs(value), 1))))
        return f"{self.forecast.currency} {number(rounded, 0)}".strip()

    def _more_or_less(self, more: float) -> str:
        return f"{self._money(abs(more))} a year {'more' if more > 0 else 'less'}"

    def _saving(self) -> str:
        saving, review = self.forecast.saving, self.forecast.review
        origin = "that the log shows" if review.from_log else "that was given"
        cash = (
            f"The firm spends {self._more_or_less(-saving.cash)} on requests than under the review {origin}, "
            f"which is every {self._periods(review.every)}."
        )
        if not (gain := saving.estimate - saving.cash):
            return f"{cash} No gain to clients is counted."
        whole = f"{'saves' if saving.estimate > 0 else 'loses'} about {self._money(abs(saving.estimate))}"
        return (
            f"{cash} Clients {'gain' if gain > 0 else 'lose'} {self._money(abs(gain))} by the fit of their "
            f"portfolios, so in all the list {whole} a year."
        )

    def _doubt(self) -> str:
        saving = self.forecast.saving
        return (
            f"The whole saving lies between {self._money(saving.low)} and {self._money(saving.high)} a year. "
            f"The high end is the model's own opinion of {self._money(saving.model)}, plus chance. "
            "That opinion tends to be too high."
        )

    def _evidence(self) -> str:
        evidence = self.forecast.evidence
        if evidence is None:
            return "The model has not been checked on it, so it confirms no gain to clients."
        answers = f"{evidence.answers:,} answers from {evidence.first_month} on"
        if count := len(evidence.alarms):
            alarms = f"{count:,} alarm{'s' * (count > 1)}"
            return f"The {answers} raise {alarms} against the model, so they confirm no gain to clients."
        return (
            f"The {answers} raise no alarm. By them, holding the advice in place of her last answer gains "
            f"clients {self._money(evidence.low)} to {self._money(evidence.high)} a year."
        )

    def _first_month(self) -> str:
        forecast, start = self.forecast, self.forecast.start
        calls = forecast.policies["advice"].requests / 12
        average = number(calls, 0 if calls >= 10 else 1)
        limit = "" if forecast.budget is None else f" No month has more than {forecast.budget:,}."
        if start is None:
            return f"The average month has {average} requests.{limit}"
        return (
            f"The first month has {start.requests:,} requests, and the average month {average}.{limit} "
            f"On the first day {start.moved:,} of {forecast.clients:,} clients are moved: "
            f"{self._money(start.bought)} is bought and {self._money(start.sold)} sold, once. "
            "The cost of trading is not counted."
        )

    def _for_clients(self) -> str:
        forecast, advisor = self.forecast, self.forecast.config.advisor
        advice, review = forecast.policies["advice"], forecast.policies["review"]
        sentences = [_DISCRETION[advisor.discretion]]
        if advice.old_answers is not None:
            sentences.append(
                f"After {forecast.months} months, {percent(advice.old_answers, 0)} of answers are over "
                f"{OLD_YEARS} years old, against {percent(review.old_answers, 0)} under the review."
            )
        if lifted := forecast.policies.get("without_max_gap"):
            room = "" if forecast.budget is None else ", as far as the budget allows"
            requests = forecast.cost * (advice.requests - lifted.requests)
            sentences.append(
                f"Everyone is contacted every {self._periods(advisor.max_gap or 1)} or sooner{room}. "
                f"That rule costs {self._more_or_less(requests)} in requests, and "
                f"{self._more_or_less(advice.cost - lifted.cost)} in all."
            )
        elif advice.old_answers and not advisor.max_gap:
            sentences.append("If your rules forbid that, set the longest gap and forecast again.")
        if again := forecast.asked_again:
            sentences.append(
                f"After a more cautious answer, {percent(again.cautious, 0)} are asked again within a year; "
                f"after a bolder one, {percent(again.bold, 0)}."
            )
        return " ".join(filter(None, sentences))

    def _alternatives(self) -> str:
        forecast, policies = self.forecast, self.forecast.policies
        sentences = []
        for name, rival in (("simple_rule", "a simple rule"), ("no_calls", "the same advice with no calls")):
            more = policies[name].cost - policies["advice"].cost
            is_close = abs(more) <= _ABOUT_AS_WELL * abs(forecast.saving.model)
            verdict = "would do about as well, at" if is_close else "would cost"
            sentences.append(f"{rival} {verdict} {self._more_or_less(more)}")
        text = f"In the model's opinion, {sentences[0]}, and {sentences[1]}."
        fewer = policies["review"].requests - policies["advice"].requests
        price = f"A request is put at {self._money(forecast.cost)}"
        if fewer and (even := forecast.cost - forecast.saving.estimate / fewer) > 0.01 * forecast.cost:
            price += f"; at {self._money(even)} the same calls would only match the review"
        return f"{text} {price}."
