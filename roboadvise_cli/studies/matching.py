"""Match the clients of a log with their accounts."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from roboadvise_cli.reading.accounts import Accounts
from roboadvise_cli.reading.choice_log import ChoiceLog, normalised_id
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.doubts import Check, doubt, mended
from roboadvise_cli.support.errors import InputError, listed, quoted


def account_of(log: ChoiceLog, accounts: Accounts) -> Ints:
    """Return the index of each of the log's clients among the accounts, or -1 if she has none."""
    index, respelt = _places(log.clients, accounts.clients, accounts.name)
    if respelt:
        mended(
            f"{len(respelt):,} id(s) of {accounts.name} match the "
            f"log's but for case or leading zeros, as {respelt[0]} do."
        )
    matched = int((index >= 0).sum())
    examples = f"it has ids such as {quoted(accounts.clients[-1])}, and the log {quoted(log.clients[-1])}"
    if not matched:
        raise InputError(f"{accounts.name}: none of its clients is in {log.name}; {examples}")
    if 2 * matched < min(len(log.clients), len(accounts.clients)):
        text = (
            f"only {matched:,} of its {len(accounts.clients):,} clients are in {log.name}, "
            "and the others would count as new"
        )
        doubt(Check.IDS, f"{accounts.name}: {text}; {examples}. Write them alike")
    return index


def narrowed(accounts: Accounts, log: ChoiceLog) -> Accounts:
    """Return the accounts without the clients whom `--where` has taken out of the log.

    A client who is not in the log does not meet a condition that asks for a value which only the log has.
    """
    if not log.filtered.values:
        return accounts
    dropped = _places(accounts.clients, log.filtered.excluded, accounts.name)[0] >= 0
    kept_in_log = _places(accounts.clients, log.clients, accounts.name)[0] >= 0
    dropped |= any(not one.negated and one not in accounts.filtered.values for one in log.filtered.values)
    kept = kept_in_log | ~dropped
    if not kept.any():
        raise InputError(f"--where leaves no client of {accounts.name}")
    if not kept.all():
        mended(f"--where also leaves out {(~kept).sum():,} client(s) of {accounts.name}.")
    return accounts._replace(
        clients=list(itertools.compress(accounts.clients, kept.tolist())),
        balance=accounts.balance[kept],
        held=None if accounts.held is None else accounts.held[kept],
        lines=accounts.lines[kept],
    )


def _places(ids: Sequence[str], among: Sequence[str], name: str) -> tuple[Ints, list[str]]:
    """Return the index of each id among the others, or -1; and the pairs that are spelt differently."""
    index: Ints = pd.Index(among, dtype=object).get_indexer(pd.Index(ids, dtype=object))
    unmatched: defaultdict[str, list[int]] = defaultdict(list)
    for place in np.flatnonzero(index < 0).tolist():
        unmatched[normalised_id(ids[place])].append(place)
    spare: defaultdict[str, list[int]] = defaultdict(list)
    for place in np.setdiff1d(np.arange(len(among)), index).tolist() if unmatched else ():
        spare[normalised_id(among[place])].append(place)
    respelt = []
    for key in sorted(unmatched.keys() & spare.keys()):
        spellings = [*(ids[place] for place in unmatched[key]), *(among[place] for place in spare[key])]
        if len(spellings) > 2:
            doubt(
                Check.IDS,
                f"{name}: cannot tell which of the ids {listed(spellings)} are one client; write them alike",
            )
        else:
            index[unmatched[key]] = spare[key]
            respelt.append(" and ".join(spellings))
    return index, respelt
