"""An advisor to copy. Name it in `models` as `roboadvise_cli.examples:ask_once_a_year`."""

from typing import Any

from roboadvise_cli import ASK


def ask_once_a_year(state: int, period: int, answers: Any, model: Any) -> float:
    """Hold a yearly review, and otherwise act on what she has said in this state.

    It is called in every period. numba compiles it, so it may use loops, `math` and most of NumPy.

    Parameters
    ----------
    state : int
        The market's state now, numbered from 0.
    period : int
        Counted from 0.
    answers : record array
        Her answers so far, oldest first, each with a `state`, a `period`, a `weight` and a `theta`.
        `unasked` says whether she came forward with it.
    model : named tuple
        What any advisor may know, such as `theta`, `prior`, `kappa` and `periods_per_year`.

    Returns
    -------
    float
        ASK, or the θ to invest for.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> from roboadvise_cli.examples import ask_once_a_year
    >>> ra.run({"models": [ask_once_a_year], "simulation": {"trials": 100}}).summary["asks"].tolist()
    [10.0]
    """
    if period % model.periods_per_year == 0:
        return ASK

    total, count = 0.0, 0
    for answer in answers:
        if answer.state == state:
            total += answer.theta
            count += 1
    if count > 0:
        return total / count

    # No review has fallen in this state yet, so invest for the average client.
    for index in range(len(model.theta)):
        total += model.prior[state, index] * model.theta[index]
    return total
