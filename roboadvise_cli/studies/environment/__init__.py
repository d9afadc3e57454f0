"""`environment`, which offers the model to Gymnasium.

That is imported only when it is called.
"""

from typing import TYPE_CHECKING

from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError, needing

if TYPE_CHECKING:
    from roboadvise_cli.studies.environment.episodes import Advising


@takes_accept
def environment(config: ConfigLike, render_mode: None = None, *, accept: Accept = None) -> "Advising":
    """Make a Gymnasium environment whose episodes are the trials of a run. It needs the extra `rl`.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is ignored.
    render_mode : None
        For `gymnasium.make`. The environment draws nothing.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

    Returns
    -------
    gymnasium.Env
        The action i invests for ``env.theta[i]``, and the action ``env.ask`` asks her.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> env = ra.environment({})
    >>> seen, _ = env.reset(seed=0)
    >>> seen, reward, ended, _, _ = env.step(env.ask)
    >>> int(seen["answers"].sum())
    1
    """
    if render_mode is not None:
        raise InputError(f"the environment draws nothing, so render_mode must be None, found {render_mode!r}")
    with needing("gymnasium", "rl", "an environment"):
        from roboadvise_cli.studies.environment.episodes import Advising

    config = one_point(config)
    with config.source.locating():
        return Advising(config)
