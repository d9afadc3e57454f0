"""Decide what is compared with what, and how each is labelled."""

from dataclasses import dataclass, replace
from typing import Any

from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.registry import short_name
from roboadvise_cli.config.entries import models_of
from roboadvise_cli.config.labels import point_label
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.runs.tables import cell_of, in_order
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, listed, quoted, suggest


@dataclass(frozen=True)
class Entry:
    label: str
    where: str  # the label less the model
    advisor: Description
    settings: Settings
    point: dict[str, Any]


def groups_of(experiments: list[Experiment], by_point: bool) -> list[list[Entry]]:
    """Return the groups within which entries are compared: all together, or those of each point."""
    entries = _entries(experiments, by_point)
    groups: dict[frozenset[tuple[str, Any]], list[Entry]] = {}
    for entry in entries:
        groups.setdefault(frozenset(entry.point.items() if by_point else ()), []).append(entry)
    for group in list(groups.values()) or [[]]:
        if not 2 <= len(group) <= limits.COMPARED:
            what = "models at each point" if by_point else "models or points"
            raise InputError(
                f"compare needs from 2 to the limit of {limits.COMPARED} {what}, and has {len(group):,}"
            )
    keys = dict.fromkeys(key for entry in entries for key in entry.point)
    ranks = {key: in_order(entry.point.get(key) for entry in entries) for key in keys}
    return sorted(
        groups.values(),
        key=lambda group: [rank.index(group[0].point.get(key)) for key, rank in ranks.items()],
    )


def find(entries: list[Entry], wanted: str) -> int:
    def squeezed(text: str) -> str:
        return text.replace(" ", "").casefold()

    learners = [entry for entry in entries if not entry.advisor.knows_theta]
    for found in (
        [entry for entry in entries if squeezed(entry.label) == squeezed(wanted)],
        [entry for entry in entries if entry.advisor.name == wanted],
        [entry for entry in entries if squeezed(wanted) in map(squeezed, _shown_as(entry))],
        [entry for entry in learners if squeezed(entry.where) == squeezed(wanted)],
    ):
        if len(found) == 1:
            return next(number for number, entry in enumerate(entries) if entry is found[0])
        if found:
            raise InputError(
                f"--against {quoted(wanted)} fits several; use one of: "
                f"{listed(map(repr, (one.label for one in found)))}"
            )
    raise InputError(
        f"--against: nothing is labelled {quoted(wanted)}; {suggest(wanted, (one.label for one in entries))}"
    )


def _shown_as(entry: Entry) -> tuple[str, str]:
    return entry.advisor.label, _joined(entry.where, entry.advisor.label)


def _entries(experiments: list[Experiment], by_point: bool) -> list[Entry]:
    """Return each model at each point of each config, labelled by what tells it from the rest of
    its group.
    """
    names = [experiment.config.name for experiment in experiments]
    models = {
        model.name
        for experiment in experiments
        for point in experiment.points
        for model in models_of(point.settings)
    }
    entries: list[Entry] = []
    for number, experiment in enumerate(experiments):
        name = names[number] + (f" {number + 1}" if names.count(names[number]) > 1 else "")
        for point in experiment.points:
            swept = {key: cell_of(value) for key, value in point.swept.items() if key != "models"}
            named = {
                key: value for key, value in swept.items() if key == LABEL or key in experiment.config.sweep
            }
            place = "" if by_point else point_label(named if LABEL in swept else swept)
            where = _joined(name if len(names) > 1 else "", place)
            for model, advisor, settings in models_of(point.settings):
                label = where if where and len(models) == 1 else _joined(where, short_name(model, models))
                description = experiment.advisor(advisor)
                if model != advisor:
                    description = replace(description, name=model, label=model)
                entries.append(Entry(label, where, description, settings, swept))
    return entries


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))
