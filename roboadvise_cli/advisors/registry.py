"""List the advisors by name."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import replace

from roboadvise_cli.advisors import (
    algorithm_one,
    calendar,
    investor_only,
    never,
    omniscient,
    optimal,
    periodic,
)
from roboadvise_cli.advisors.adaptive import advisor as adaptive
from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.own.advisor import Own, own_label
from roboadvise_cli.advisors.own.code import INVESTOR, is_own
from roboadvise_cli.advisors.own.loaded import OwnCode, check_options, load_code
from roboadvise_cli.config.entries import advisors_by_name
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.config.source import Source
from roboadvise_cli.support.errors import SettingError, quoted, suggest
from roboadvise_cli.support.host import setting

BUILT_IN = {
    module.DESCRIPTION.name: module.DESCRIPTION
    for module in (omniscient, algorithm_one, investor_only, periodic, adaptive, optimal, calendar, never)
}


_labelled = ContextVar[Mapping[str, str]]("labelled")


def labelling(config: Settings | None) -> AbstractContextManager[None]:
    """Return a context in which `describe` knows the labels of a config's entries."""
    advisors = advisors_by_name(config) if config else {}
    return setting(_labelled, {name: advisor for name, advisor in advisors.items() if name != advisor})


def describe(name: str) -> Description:
    """Return the description of a built-in advisor, of a labelled entry, or of a user's own advisor.

    This runs none of a user's code, so that advisor cannot be built from here.
    """
    if advisor := _labelled.get({}).get(name):
        return replace(describe(advisor), label=name)
    return BUILT_IN.get(name) or Description(name, own_label(name) if is_own(name) else name, Own)


def own_investors(points: Iterable[Settings], source: Source) -> dict[str, OwnCode]:
    """Import the users' own investors that these settings name, and return them by name."""
    found: dict[str, OwnCode] = {}
    for investor in (settings.investor for settings in points):
        if name := investor.own:
            found[name] = found.get(name) or load_code(name, source, INVESTOR)
            check_options(investor.options, [found[name]])
    return found


def serving(description: Description, config: Config) -> Description:
    """Return the description with the config's own investor, if it has one."""
    return replace(description, investors=own_investors([config], config.source))


def check_name(name: str, advisor: str) -> None:
    if advisor not in BUILT_IN and not is_own(advisor):
        remedy = suggest(advisor, BUILT_IN)
        raise SettingError(
            (), f"unknown model {quoted(advisor)}; {remedy} (your own advisor is named package.module:name)"
        )
    if name != advisor and name in BUILT_IN:
        raise SettingError((), f"the label {name} is the name of another model; choose another")


def model_label(name: str, among: Iterable[str] = ()) -> str:
    """Return the label by which people know a model.

    Two advisors of one name are told apart by their modules.
    """
    label = describe(name).label
    twins = any(other != name and describe(other).label == label for other in set(among))
    return (
        f"{label} ({name.partition(':')[0].rpartition('.')[2]})"
        if twins and is_own(name) and label != name
        else label
    )


def short_name(name: str, among: Iterable[str]) -> str:
    """Return the name by which programs know a model: as in a config, but without a module that
    adds nothing.
    """
    short = name.rpartition(":")[2] if is_own(name) else name
    return name if any(other != name and other.rpartition(":")[2] == short for other in set(among)) else short


def knowledge_note(models: Iterable[str]) -> str | None:
    """Return what makes a comparison of these models uneven, if anything."""
    present = {describe(name).name for name in models}
    informed = [one.label for name, one in BUILT_IN.items() if one.informed and name in present - {"never"}]
    if not informed or algorithm_one.DESCRIPTION.name not in present:
        return None
    *others, last = informed
    subject = f"{', '.join(others)} and {last} use" if others else f"{last} uses"
    return f"{subject} the prior and a distribution of her mistakes; Robo-advisor uses neither."
