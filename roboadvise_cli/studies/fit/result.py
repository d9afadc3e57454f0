"""Show a fitted investor and her scores, as people read them."""

from typing import TYPE_CHECKING, Any

from pydantic import Field

from roboadvise_cli.config.schema import Config
from roboadvise_cli.results.result import LoadedConfig, ReportEntry, Result, Table
from roboadvise_cli.studies.fit.discontent import Discontent
from roboadvise_cli.studies.fit.scores import BASELINES, Scores
from roboadvise_cli.studies.fit.selection import IntervalEstimate
from roboadvise_cli.support.errors import listed
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent, period_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT_MENU = 12


class Fit(Result):
    """An investor fitted to a log, as `fit` gives her.

    Attributes
    ----------
    config : loaded config
        The given settings, with that investor.
    log_likelihood : float
        Of the answers that were used.
    facts : dict
        What the command prints with `--json`.
    held_out : DataFrame
        Each answer but a client's first, with its prediction and those of the baselines.
    spread : DataFrame
        The shares of answers and of clients by weight, in the commonest state.
    disagreement : DataFrame
        How far two answers of one client differ, by the months between them.
    """

    config: LoadedConfig
    investor: dict[str, Any]  # the fitted keys of that section of the config
    log_likelihood: float
    clients: int
    answers: int
    change: IntervalEstimate
    reported: IntervalEstimate | None = None
    discontent: Discontent | None = None
    scores: Scores = Field(serialization_alias="held_out")
    cautions: list[str]
    held_out: Table
    spread: Table
    disagreement: Table

    _study = "fit"

    def _report_entry(self) -> ReportEntry:
        return super()._report_entry()._replace(rerun=(), title="What the log says of the clients")

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        return [_investor(self), _scores(self.scores)]

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.fit.figure import draw_fit

        return draw_fit(self.disagreement, self.spread, self.held_out)


def change_text(change: IntervalEstimate, periods_per_year: int) -> list[str]:
    """Return the rate with its interval, and any doubt about it."""
    estimate, low, high = (f"{rate * 100:.3g}%" for rate in (change.estimate, change.low, change.high))
    unit = period_name(periods_per_year)
    rate = f"Chance of change in a {unit}: {estimate}; its 90% interval is {low} to {high}."
    return [text for text in (rate if change.estimate else "", change.doubt) if text]


def _investor(fit: Fit) -> TextTable:
    config, investor = fit.config, fit.config.investor
    fractions = [kind.fraction for kind in investor.kinds or ()] or [1.0]
    rows = [
        [str(place), percent(fraction, 1), percent(mistakes.sd, 1), percent(mistakes.lapse, 1)]
        for place, (fraction, mistakes) in enumerate(
            zip(fractions, investor.mistakes_by_kind, strict=True), start=1
        )
    ]
    notes = change_text(fit.change, config.simulation.periods_per_year)
    notes += _contact(fit)
    if investor.inertia:
        notes.append(f"She just repeats her previous answer {investor.inertia:.0%} of the time.")
    if investor.offered:
        notes.append(f"Answers are read as one of {len(investor.offered)} weights on offer.")
        notes += _menu_hint(config)
    if isinstance(investor.scale, dict):
        notes.append(
            f"θ by state, times: {listed(f'{name} {value:.2f}' for name, value in investor.scale.items())}"
        )
    notes.append(f"Choices cannot tell what an ask costs; κ stays {investor.kappa * 100:g}%.")
    if config.advisor.discretion == "safer":
        notes.append("advisor.discretion is safer, so no client is moved into more risk than she last chose.")
    if config.advisor.min_gap > 1:
        gap = f"{config.advisor.min_gap} {period_name(config.simulation.periods_per_year)}s"
        notes.append(f"advisor.min_gap leaves {gap} between a contact and the next request.")
    notes += [f"Caution: {words}." for words in fit.cautions]
    title = (
        f"Fitted to {fit.answers:,} answers of {fit.clients:,} clients; "
        f"log-likelihood {fit.log_likelihood:,.1f}"
    )
    headings = ["kind", "of clients", "sd of mistakes", "lapses"]
    return TextTable(headings, rows, note="\n".join(notes), title=title)


def _menu_hint(config: Config) -> list[str]:
    """Return how to hold only the weights that clients choose, if they are few and the advice may differ."""
    offered, held = config.investor.offered, config.portfolios.weights
    if (
        not isinstance(offered, list)
        or len(offered) > _SHORT_MENU
        or held is None
        or len(held) <= len(offered)
    ):
        return []
    weights = ", ".join(f"{weight:.6g}" for weight in offered)
    return [f"Advice may lie between them. To hold only those, set portfolios.weights: [{weights}]."]


def _contact(fit: Fit) -> list[str]:
    config, reported = fit.config, fit.reported
    investor = config.investor
    notes = []
    if "response" in fit.investor:
        spread = f", give or take {100 * investor.response_sd:.0f} points from one to another" * bool(
            investor.response_sd
        )
        notes.append(f"Clients answer {investor.response:.0%} of requests{spread}.")
    if reported and reported.measured:
        notes.append(
            (
                "They report {estimate:.0%} of their changes by themselves; "
                "the 90% interval is {low:.0%} to {high:.0%}. The log shows no sign that they come forward "
                "from discontent; if some do, the true share is lower."
            ).format(**vars(reported))
        )
    elif reported:
        notes.append(f"{reported.doubt} The config takes it to be {reported.estimate:.0%}.")
    elif "initiative" in fit.investor:
        notes.append("No client came forward after her first answer, so none is taken to report her changes.")
    if fit.discontent:
        notes.append(
            f"They mend some bad fits by themselves, so advisor.discount is {config.advisor.discount:g}, "
            "and adaptive counts less on the distant gains of a request."
        )
    if investor.initiative.otherwise >= 1e-4:
        unit = period_name(config.simulation.periods_per_year)
        notes.append(
            f"Each {unit}, {investor.initiative.otherwise * 100:.2g}% come forward for other reasons."
        )
    return notes


def _scores(scores: Scores) -> TextTable:
    errors = {"this fit": scores.rmse} | {BASELINES[name]: error for name, error in scores.baselines.items()}
    return TextTable(
        ["predicted by", "error (points of weight)"],
        [[name, number(100 * error, 1)] for name, error in errors.items()],
        title="Each answer of held-out clients, predicted from her earlier ones",
        note="The fit's 90% interval covers {coverage:.1%} of them.\n{verdict}".format(**vars(scores)),
    )
