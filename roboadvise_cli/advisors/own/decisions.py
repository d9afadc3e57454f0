"""What a user's own advisor may return, besides a θ. Each is a number, for compiled code's sake."""

import math

from roboadvise_cli.support.jit import compile_inline

ASK = -1
"""Ask the investor in this period."""

HOLD_NOTHING = -2.0  # weights run down from here, where no θ lies


@compile_inline
def hold(weight: float) -> float:
    """Return this from your own advisor, in place of a θ, to hold a portfolio of your own choice.

    Parameters
    ----------
    weight : float
        From 0 to 1: the share of the risky asset; or in a catalogue or on a frontier, the portfolio's risk as
        a share of the riskiest one's. The nearest portfolio that may be held is taken.

    Returns
    -------
    float
        A code for that decision.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> def sixty_forty(state, period, answers, model):
    ...     return ra.hold(0.6)
    >>> ra.trace({"models": [sixty_forty]}).periods["weight"].round(4).unique().tolist()
    [0.6]
    """
    return HOLD_NOTHING - abs(weight) if -1e-9 <= weight <= 1 + 1e-9 else math.nan
