"""`forecast`, which prices following the advice on a firm's own clients."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from roboadvise_cli.studies.advise import AdvisorName, Band, Budget, Month, Period, State, Tolerance
from roboadvise_cli.studies.flags import (
    LOG_FLAGS,
    AsJson,
    Assignments,
    ConfigFile,
    Cost,
    Held,
    Log,
    NoPlot,
    StudyOut,
    load,
    show,
    taking,
)


@taking(LOG_FLAGS)
def forecast(
    config: ConfigFile,
    choices: Log,
    accounts: Annotated[Path, typer.Option(metavar="FILE", help="A table of client and balance.")],
    cost: Cost = None,
    budget: Budget = None,
    months: Annotated[int, typer.Option(metavar="N", help="How far to look ahead.")] = 36,
    currency: Annotated[str, typer.Option(metavar="LABEL", help="A label for the money, such as EUR.")] = "",
    state: State = None,
    date: Month = None,
    tolerance: Tolerance = "15%",
    band: Band = "3%",
    held: Held = None,
    advisor: AdvisorName = None,
    period: Period = 0,
    assignments: Assignments = None,
    out: StudyOut = Path("results"),
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    **reading: Any,
) -> None:
    """Say what following `advise` each month would save on your own clients.

    \b
    Example:
      roboadvise forecast configs/examples/firm.yaml docs/samples/made_up_events.csv --accounts docs/samples/made_up_accounts.csv --cost 30 --budget 25
    """  # noqa: E501 (one line, so that it can be pasted)
    loaded = load(config, assignments)
    from roboadvise_cli.studies.forecast import study

    rules: dict[str, Any] = {"tolerance": tolerance, "band": band, "advisor": advisor, "period": period}
    rules |= {"accounts": accounts, "cost": cost, "budget": budget, "state": state, "date": date}
    result = study.forecast(
        loaded,
        choices,
        months=months,
        held=held,
        currency=currency,
        out=out,
        plot=not no_plot,
        **rules,
        **cast(Any, reading),
    )
    show(result, as_json, *study.files_for(loaded, out, not no_plot))
