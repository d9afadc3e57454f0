"""Check a config on a log, out of time. `validate` reports the check, and `forecast` relies on it."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.description import Informed
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.entries import Model, models_of
from roboadvise_cli.config.schema import Config
from roboadvise_cli.reading.choice_log import ChoiceLog, latest_sound_month
from roboadvise_cli.reading.dates import month_text, parse_month
from roboadvise_cli.studies.advise.decision import Terms
from roboadvise_cli.studies.fit.sample import LEAST_REPEATS
from roboadvise_cli.studies.fit.study import fitted_config
from roboadvise_cli.studies.inputs import check_market_is_known
from roboadvise_cli.studies.validate.alarms import LEAST_ANSWERS, Standard, check_parts
from roboadvise_cli.studies.validate.findings import PartScores
from roboadvise_cli.studies.validate.groups import quarters_of
from roboadvise_cli.studies.validate.walk import Requests, walk_forward
from roboadvise_cli.support.arrays import Flags
from roboadvise_cli.support.errors import InputError

_BELIEVERS = ("adaptive", "calendar")
_RULES = ("discretion", "min_gap")  # that a fit adds, where the config names none


class Checked(NamedTuple):
    config: Config  # whose predictions were scored: a new fit, if the given one had seen those months
    advisor: Informed
    first_month: int
    refitted: bool
    config_scored: bool  # the given one was tested for alarms, whether or not a new fit was too
    requests: Requests
    parts: dict[str, list[PartScores]]  # under "whole", "quarters" and any "groups"
    alarms: list[str]


class Grouping(NamedTuple):
    heading: str
    groups_of: Callable[[Requests], pd.Categorical]


def check_log(
    config: Config,
    log: ChoiceLog,
    start: str | None,
    terms: Terms,
    grouping: Grouping | None = None,
    followed: str | None = None,
) -> Checked:
    """Return the check. With `followed`, that advisor's advice is scored, under the config's rules."""
    first_month, refitted = _months_to_score(config, log, start)
    earlier = log.rows(log.month < first_month)
    config_scored = not refitted or bool(followed) or _describes_clients(config)
    scored = config
    if refitted:
        logging.getLogger(__name__).info("Fitting the rows before %s.", month_text(first_month))
        scored = fitted_config(config, earlier).model_copy(update={"name": config.name})
        if config_scored:
            rules = scored.advisor.model_copy(update=config.advisor.model_dump(include=set(_RULES)))
            scored = scored.model_copy(update={"advisor": rules})
    advisor, requests = _walked(scored, log, first_month, terms, followed)

    whole = pd.Categorical([f"In all months from {month_text(first_month)}"] * len(requests.row))
    parts = {"whole": whole, "quarters": quarters_of(requests)}
    openings = {"whole": "", "quarters": "In "}
    if grouping:
        parts["groups"] = grouping.groups_of(requests)
        openings["groups"] = f"Where {grouping.heading} is "
    count = sum(len(one.categories) for one in parts.values())
    fitted_answers = int(_repeat_answers(earlier).sum()) or math.inf
    standard = Standard(count, advisor.believed.behaviour.inertia, fitted_answers, log.has_source)

    # A new fit shows whether the method works. It says nothing of a config that was changed since its fit.
    as_given = (
        _walked(config, log, first_month, Terms(terms.tolerance), None)[1]
        if refitted and config_scored
        else None
    )
    scores: dict[str, list[PartScores]] = {}
    alarms = []
    for kind, labels in parts.items():
        checked = check_parts(requests, labels, standard)
        checked_as_given = (
            checked if as_given is None else check_parts(as_given, labels, standard._replace(inertia=0.0))
        )
        for (part, findings), (_, own) in zip(checked, checked_as_given, strict=True):
            under = "" if findings else ", under the config as it is"
            alarms += [f"{openings[kind]}{part.label}{under}: {finding}." for finding in findings or own]
            scores.setdefault(kind, []).append(replace(part, alarm=bool(findings or own)))
    return Checked(scored, advisor, first_month, refitted, config_scored, requests, scores, alarms)


def _describes_clients(config: Config) -> bool:
    return bool(config.log or config.investor.model_fields_set & {"theta", "prior", "mistakes", "kinds"})


def _walked(
    config: Config, log: ChoiceLog, first_month: int, terms: Terms, followed: str | None
) -> tuple[Informed, Requests]:
    if followed:
        name, played = followed if followed in _BELIEVERS else "adaptive", config
    else:
        believers = (model for model in models_of(config) if model.advisor in _BELIEVERS)
        _, name, played = next(believers, Model("adaptive", "adaptive", config))
    check_market_is_known(played)
    advisor = cast(Informed, describe(name).build(played))
    holder = advisor if followed in (None, name) else describe(str(followed)).build(played)
    return advisor, walk_forward(played, advisor, holder, log, first_month, terms)


def _repeat_answers(log: ChoiceLog) -> Flags:
    """Return for each row whether it is an answer to a request, other than the client's first answer."""
    repeats = np.zeros(len(log.client), bool)
    repeats[log.answered] = np.diff(log.client[log.answered], prepend=-1) == 0
    return repeats & log.asked


def _months_to_score(config: Config, log: ChoiceLog, start: str | None) -> tuple[int, bool]:
    """Return the first month to score and whether the earlier rows must be fitted, or say what is lacking."""
    if log.month.min() < 0:
        raise InputError(f"{log.name}: validate walks forward in time, so the log needs a column named date")
    months, last = np.sort(log.month[_repeat_answers(log)]), latest_sound_month(log.month)
    fitted_until = parse_month(config.log.last_month) if config.log and config.log.last_month else None
    if start is not None:
        first = parse_month(str(start)[:7], "--from")
    elif fitted_until is not None and fitted_until < last:
        first = fitted_until + 1
    else:
        first = last + 1 - (last + 1 - int(log.month.min())) // 3
        if len(months) > LEAST_REPEATS:  # a log whose clients were mostly asked again late still needs a fit
            first = max(first, int(months[LEAST_REPEATS - 1]) + 1)
    refitted = fitted_until is None or fitted_until >= first
    before, after = int((months < first).sum()), int((months >= first).sum())
    lacking = max(LEAST_REPEATS - before, 0) * refitted, max(LEAST_ANSWERS - after, 0)
    if any(lacking):
        needs = (
            f"{LEAST_REPEATS} repeat answers to fit on and " * refitted
            + f"{LEAST_ANSWERS} repeat answers to score"
        )
        has = (
            f"{before:,} before {month_text(first)} and " * refitted
            + f"{after:,} from {month_text(first)} on"
        )
        pace = len(months) / (last + 1 - int(log.month.min()))
        wait = (
            f", which takes about {math.ceil(sum(lacking) / pace):,} month(s) at this log's pace"
            if pace
            else ""
        )
        raise InputError(
            f"{log.name}: too short to tell. It needs {needs}, and has {has}. "
            f"Collect {sum(lacking):,} more{wait}, or choose another --from"
        )
    return first, refitted
