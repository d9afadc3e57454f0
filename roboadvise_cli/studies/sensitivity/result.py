"""Word what `sensitivity` found."""

from typing import TYPE_CHECKING, Any

from roboadvise_cli.advisors.registry import describe, model_label
from roboadvise_cli.config.labels import value_label
from roboadvise_cli.results.result import LoadedConfig, ReportEntry, Result, Table
from roboadvise_cli.studies.sensitivity.findings import BestInterval, ModelRegret
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent, period_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WORTH_MENTIONING = 0.05  # bp a year


class Sensitivity(Result):
    """Regret and the best interval under uncertain inputs, as `sensitivity` gives it.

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

    config: LoadedConfig
    periodic: BestInterval | None = None
    calendar: BestInterval | None = None
    models: dict[str, ModelRegret]
    draws: int
    by_interval: Table
    by_draw: Table

    _study = "sensitivity"

    @property
    def _schedules(self) -> dict[str, BestInterval]:
        return {
            name: best for name, best in (("calendar", self.calendar), ("periodic", self.periodic)) if best
        }

    def _report_entry(self) -> ReportEntry:
        return super()._report_entry()._replace(title=self._title)

    @property
    def _title(self) -> str:
        return (
            "How often to ask, when the inputs are uncertain"
            if self._schedules
            else "Regret, when the inputs are uncertain"
        )

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        models = self.models
        rows = [
            [
                model_label(name, models),
                *(number(value, 1) for value in (one.regret_bp_per_year, one.low, one.high)),
                percent(one.chance_best, 0),
            ]
            for name, one in models.items()
        ]
        title = f"Regret in bp a year over {self.draws:,} draws, with each model as the config sets it"
        note = "The advisor keeps the config's own values of the investor's keys."
        table = TextTable(["", "mean", "5%", "95%", "chance best"], rows, title=title, note=note)
        return [*(map(self._schedule, self._schedules)), table, *self._shares()]

    def _shares(self) -> list[TextTable]:
        rows = [
            [
                model_label(name, self.models),
                key,
                percent(shares.first_order, 0),
                percent(shares.total_order, 0),
            ]
            for name, model in self.models.items()
            if not describe(name).knows_theta
            for key, shares in sorted((model.inputs or {}).items(), key=lambda item: -item[1].total_order)
        ]
        title = "The share of the variance of each model's regret that each input causes (Sobol's indices)"
        return [TextTable(["model", "input", "alone", "in all"], rows, 2, title=title)] if rows else []

    def _schedule(self, model: str) -> TextTable:
        best, simulation = self._schedules[model], self.config.simulation
        inputs = sorted(best.inputs.items(), key=lambda item: -item[1].evppi_bp_per_year)
        when = f"every {best.every:,} {period_name(simulation.periods_per_year)}s"
        first = (
            f"Measure {inputs[0][0]} first."
            if inputs[0][1].evppi_bp_per_year >= _WORTH_MENTIONING
            else "No one input is worth measuring."
        )
        title = (
            f"{model_label(model)}: ask "
            f"{'once' if best.every >= simulation.length else when}. That loses "
            f"{best.regret_bp_per_year:z.1f} bp a year ({best.low:z.1f} to "
            f"{best.high:z.1f}), and is within 1 bp "
            f"of the best interval in {best.within_1_bp:.0%} of draws. Knowing every input would save "
            f"{best.evpi_bp_per_year:z.2f} bp a year. {first}"
        )
        rows = [
            [
                key,
                self._law(key),
                number(one.evppi_bp_per_year),
                *(percent(share, 0) for share in (one.first_order, one.total_order)),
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

        return draw_sensitivity(self._title, self.config, self._schedules, self.models, self.by_interval)
