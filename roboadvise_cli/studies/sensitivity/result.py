"""This module words what `sensitivity` found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from roboadvise_cli.advisors.registry import model_label
from roboadvise_cli.config.labels import value_label
from roboadvise_cli.config.schema import Config
from roboadvise_cli.results.result import Frame, ReportEntry, Result
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent, period_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCHEDULES = ("calendar", "periodic")  # the models whose interval is chosen
_WORTH_MENTIONING = 0.05  # bp a year


@dataclass(frozen=True, repr=False)
class Sensitivity(Result):
    """Holds the best interval under uncertain inputs, as `sensitivity` gives it.

    Attributes
    ----------
    config : loaded config
        The settings.
    facts : dict
        What the command prints with `--json`.
    by_interval : DataFrame
        The mean regret of `periodic` and `calendar` at each interval, with its 5% and 95% points.
    by_draw : DataFrame
        Each draw's inputs, and each model's regret on it in basis points a year.
    """

    config: Config
    facts: dict[str, Any]
    by_interval: Frame = Frame()
    by_draw: Frame = Frame()

    _study = "sensitivity"

    def _report_entry(self) -> ReportEntry:
        return super()._report_entry()._replace(title="How often to ask, when the inputs are uncertain")

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        models = self.facts["models"]
        rows = [
            [
                model_label(name, models),
                *(number(one[key], 1) for key in ("regret_bp_per_year", "low", "high")),
                percent(one["chance_best"], 0),
            ]
            for name, one in models.items()
        ]
        title = (
            f"Regret in bp a year over {self.facts['draws']:,} draws, with each model as the config sets it"
        )
        note = "The advisor keeps the config's own values of the investor's keys. It is told the market."
        table = TextTable(["", "mean", "5%", "95%", "chance best"], rows, title=title, note=note)
        return [*(self._schedule(name) for name in SCHEDULES if name in self.facts), table]

    def _schedule(self, model: str) -> TextTable:
        found, simulation = self.facts[model], self.config.simulation
        inputs = sorted(found["inputs"].items(), key=lambda item: -item[1]["evppi_bp_per_year"])
        when = f"every {found['every']:,} {period_name(simulation.periods_per_year)}s"
        first = (
            f"Measure {inputs[0][0]} first."
            if inputs[0][1]["evppi_bp_per_year"] >= _WORTH_MENTIONING
            else "No one input is worth measuring."
        )
        title = (
            f"{model_label(model)}: ask "
            f"{'once' if found['every'] >= simulation.length else when}. That loses "
            f"{found['regret_bp_per_year']:z.1f} bp a year ({found['low']:z.1f} to "
            f"{found['high']:z.1f}), and is within 1 bp "
            f"of the best interval in {found['within_1_bp']:.0%} of draws. Knowing every input would save "
            f"{found['evpi_bp_per_year']:z.2f} bp a year. {first}"
        )
        rows = [
            [
                key,
                self._law(key),
                number(one["evppi_bp_per_year"]),
                *(percent(one[name], 0) for name in ("first_order", "total_order")),
            ]
            for key, one in inputs
        ]
        note = (
            "Worth is what knowing that one input would save, in bp a year (EVPPI). The shares "
            "of the regret's variance are Sobol's indices: the input alone, and in all."
        )
        return TextTable(
            ["input", "distribution", "worth", "alone", "in all"], rows, 2, title=title, note=note
        )

    def _law(self, key: str) -> str:
        law = self.config.uncertain[key]
        return f"{law.name.replace('_', '-').replace('one-', 'one ')} " + (
            ", " if law.one_of else " to "
        ).join(value_label(key, value) for value in law.numbers)

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.sensitivity.figure import draw_sensitivity

        return draw_sensitivity(self.config, self.facts, self._table("by_interval"))
