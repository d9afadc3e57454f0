"""Read a log, check the config on it, and gather the scores."""

from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.events import events_of
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.labels import labels_at
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.advise.decision import TOLERANCE, Terms
from roboadvise_cli.studies.fit.prediction import baselines
from roboadvise_cli.studies.fit.sample import Sample
from roboadvise_cli.studies.flags import ALARM_STATUS
from roboadvise_cli.studies.inputs import (
    Book,
    read_book,
    read_clients,
    risks_of,
    with_holdings_as_risk,
)
from roboadvise_cli.studies.matching import account_of
from roboadvise_cli.studies.validate.check import Grouping, check_log
from roboadvise_cli.studies.validate.groups import groups_of
from roboadvise_cli.studies.validate.result import Validation
from roboadvise_cli.studies.validate.scores import (
    calibration,
    gains_curves,
    prediction_scores,
    saving_bp_per_year,
)
from roboadvise_cli.studies.validate.walk import Requests
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError, quoted
from roboadvise_cli.support.files import check_output_file
from roboadvise_cli.support.progress import reporting

_WEIGHTS = ("answer", "last_answer", "expected_weight", "weight_low", "weight_high", "held")


@takes_accept
def validate(
    config: ConfigLike,
    choices: TableSource,
    *,
    from_: str | None = None,
    accounts: "TableSource | None" = None,
    by: str | None = None,
    market: "TableSource | None" = None,
    column: str | None = None,
    out: PathLike | None = None,
    plot: bool = True,
    fail_on_alarm: bool = False,
    accept: Accept = None,
    **reading: Unpack[LogOptions],
) -> Validation:
    """Check the model on a log, by predicting each later answer from the rows before it alone.

    Parameters
    ----------
    config : path, mapping or loaded config
        A config that was fitted before `from_` is scored as it is. Any other is first fitted to the earlier
        rows.
    choices : path or DataFrame
        The log, as `fit` takes it. It needs dates.
    from_ : str, optional
        The first month to score, as "YYYY-MM". By default it is the month after the log that the config was
        fitted on, or else the start of this log's last third.
    accounts : path or DataFrame, optional
        The columns `client` and `balance`. The ranking of the calls is then checked too.
    by : str, optional
        A column of the log or the accounts. Each of its groups is checked, and amounts are cut into fifths.
    market : path, DataFrame or Series, optional
        Prices, from which each month's state is inferred. The log then needs no `state`.
    column : str, optional
        The column of `market` to use.
    out : path, optional
        A CSV file for the predictions. The record for `report` goes beside it. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    fail_on_alarm : bool, default False
        Whether an alarm ends the program with the status 3, once the files are written.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.
    **reading
        How to read the log, as for `fit`.

    Returns
    -------
    Validation
        Print it for the verdict. ``facts["alarms"]`` has a sentence for each alarm.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> random = np.random.default_rng(0)
    >>> weights = random.normal(np.repeat(random.uniform(0.3, 0.7, 100), 4), 0.05)
    >>> log = pd.DataFrame({"client": np.repeat(range(100), 4), "date": [2020, 2021, 2022, 2023] * 100})
    >>> market = {"states": {"all": {"mean": "0.8%", "volatility": "4%"}}}
    >>> checked = ra.validate({"market": market}, log.assign(weight=weights), from_="2023-01")
    >>> checked.facts["answers"], checked.facts["refitted"], checked.facts["alarms"]
    (100, True, [])
    """
    given, start = one_point(config), cast(Any, reading).pop("from", from_)  # the flag's name is a keyword
    files = [] if out is None else files_at(out, plot, given.source.path, choices, market, accounts)
    result = validation(given, choices, start, accounts, by, market, column, files, reading)
    if fail_on_alarm and result.alarms:
        raise SystemExit(ALARM_STATUS)
    return result


def files_at(out: PathLike, plot: bool, *inputs: "TableSource | None") -> list[Path]:
    """Return the paths of the predictions, the figure and the record, or raise if they cannot be written."""
    path = Path(out)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{out}: the predictions are written as CSV; give a name that ends in .csv")
    check_output_file(path, *map(path_of, inputs))
    return [path, *files_in(path.parent, path.stem, plot, table=False)]


def validation(
    given: Config,
    choices: TableSource,
    start: str | None,
    accounts: "TableSource | None",
    by: str | None,
    market: "TableSource | None",
    column: str | None,
    files: list[Path],
    reading: LogOptions,
) -> Validation:
    """Return what `validate` returns, and write it to these files."""
    config = one_point(given)
    clients = read_clients(config, choices, market, column, True, reading)
    book = read_book(config, accounts, None, clients)
    log = clients.log.contacts
    if book and book.accounts.filtered.values:  # a filter on the accounts applies to her answers too
        log = log.rows(account_of(log, book.accounts)[log.client] >= 0)
    account = account_of(log, book.accounts) if book else None
    balance = np.r_[book.accounts.balance, 0][account] if book else None
    grouping = None
    if by:
        labels = _labels(by, choices, log, accounts, book, account, clients.reading)
        grouping = Grouping(by, lambda requests: groups_of(labels.iloc[requests.row], by, requests))
    with config.source.locating(), reporting("validating") as progress:
        progress(0, 1)
        terms = Terms(TOLERANCE, None, balance, book.cost if book else 0.0)
        checked = check_log(config, log, start, terms, grouping)
    requests, advisor, first_month = checked.requests, checked.advisor, checked.first_month
    answers = requests.only(requests.answered)
    ranking = None
    if balance is not None:
        held = balance[requests.client] > 0
        ranking = gains_curves(requests.only(held), balance[requests.client[held]])
    predictions = {
        "client": [log.clients[client] for client in answers.client.tolist()],
        "date": list(map(month_text, answers.month.tolist())),
        **{name: getattr(answers, name) for name in _WEIGHTS},
    }
    result = Validation(
        config=checked.config,
        first_month=month_text(first_month),
        refitted=checked.refitted,
        config_scored=checked.config_scored,
        answers=len(answers.row),
        **prediction_scores(answers, _baselines(advisor.problem, log, first_month, answers))._asdict(),
        saving_bp_per_year=saving_bp_per_year(answers, advisor.believed.behaviour.inertia).interval(),
        calibration=calibration(requests, log.has_source),
        quarters=checked.parts["quarters"],
        groups=checked.parts.get("groups"),
        by=by,
        ranking=ranking,
        alarms=checked.alarms,
        predictions=pd.DataFrame(predictions),
    )
    save_files(result, files, result.predictions)
    return result


def _labels(
    by: str,
    choices: TableSource,
    log: ChoiceLog,
    accounts: "TableSource | None",
    book: Book | None,
    account: Any,
    reading: LogOptions,
) -> pd.Series:
    """Return the text of the column `by` for each row of the log, from the log or else from the accounts."""
    labels = labels_at(choices, by, log.line, reading.get("encoding"), reading.get("sheet"))
    if labels is not None:
        return labels
    if book and accounts is not None:
        labels = labels_at(accounts, by, book.accounts.lines, reading.get("encoding"))
    if labels is not None:
        return labels.reindex(account[log.client], fill_value="")  # a client with no account has the index -1
    raise InputError(f"--by: no column {quoted(by)} in the log{' or the accounts' * bool(book)}")


def _baselines(problem: Problem, log: ChoiceLog, first_month: int, scored: Requests) -> dict[str, Floats]:
    """Return each baseline's prediction of the scored answers. The crowd is that of the earlier months."""
    answers = with_holdings_as_risk(log.answers, problem.feasible)
    blank = np.zeros(len(answers.client))
    events = events_of(
        answers.client, len(log.clients), answers.state, blank, answers.asked, blank.astype(int)
    )
    sample = Sample(events, risks_of(answers, problem.feasible), blank > 0, blank, blank)
    known = answers.month < first_month
    found = baselines(sample.only(known if known.any() else sample.earlier == 0), sample, len(problem.states))
    rows = (np.cumsum(log.answered) - 1)[scored.row]
    return {name: values[rows] for name, values in found.items()}
