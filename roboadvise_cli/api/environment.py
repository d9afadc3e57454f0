"""`environment`."""

from typing import TYPE_CHECKING

from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.support.extras import needing

if TYPE_CHECKING:
    from roboadvise_cli.studies.environment import Advising


def environment(config: ConfigLike) -> "Advising":
    """A Gymnasium environment whose episodes are the trials of this config. It needs the extra `rl`."""
    with needing("gymnasium", "rl", "an environment"):
        from roboadvise_cli.studies.environment import Advising

    config = one_point(config)
    with config.source.locating():
        return Advising(config)
