"""The advisors by name."""

from collections.abc import Iterable

from roboadvise_cli.advisors import (
    adaptive,
    algorithm_one,
    custom,
    investor_only,
    omniscient,
    optimal,
    periodic,
)
from roboadvise_cli.advisors.description import Description
from roboadvise_cli.support.errors import SettingError, quoted, suggest

BUILT_IN = {
    module.DESCRIPTION.name: module.DESCRIPTION
    for module in (omniscient, algorithm_one, investor_only, periodic, adaptive, optimal)
}


def describe(name: str) -> Description:
    """Any other name stands for a user's own advisor, whose code is not imported until it is built."""
    return BUILT_IN.get(name) or custom.describe(name)


def check_names(models: Iterable[str]) -> None:
    for index, name in enumerate(models):
        if name not in BUILT_IN and not custom.is_own(name):
            mend = suggest(name, BUILT_IN)
            text = f"unknown model {quoted(name)}; {mend} (your own advisor is named package.module:name)"
            raise SettingError(("models", index), text)


def model_label(name: str) -> str:
    return describe(name).label


def knowledge_note(models: Iterable[str]) -> str | None:
    """What makes a comparison of these models uneven, if anything."""
    present = set(models)
    informed = [name for name, advisor in BUILT_IN.items() if advisor.informed and name in present]
    if not informed or algorithm_one.DESCRIPTION.name not in present:
        return None
    subject = " and ".join(informed).capitalize() + (" use" if len(informed) > 1 else " uses")
    return f"{subject} the prior and a law of her mistakes; the robo-advisor uses neither."
