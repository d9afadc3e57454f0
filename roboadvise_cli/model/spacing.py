"""The firm's limits on the time from one contact with a client to its next request."""

from typing import Any, NamedTuple

from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.support.jit import compile_inline


class Spacing(NamedTuple):
    """The shortest and the longest gap, in periods. A contact is a request or an unprompted answer."""

    min_gap: int = 1
    max_gap: int | None = None


def spacing_of(min_gap: int, max_gap: int | None) -> Spacing:
    """Return the limits that bind. Where the two conflict, `max_gap` wins."""
    return Spacing(min(min_gap, max_gap or min_gap), max_gap)


@compile_inline
def earliest_request(min_gap: int, last_contact: Any, has_answered: Any) -> Any:
    """Return the first period in which the firm may ask. A client who has never answered is exempt.

    A gap of 1 is no limit, so that a log may have a contact in the month for which advice is given.
    """
    return last_contact + min_gap - NEVER * (1 - has_answered * (min_gap > 1))
