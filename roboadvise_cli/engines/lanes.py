"""The memory of trials that are played side by side, one to a lane.

What every lane does in every period is a loop without branches, which compiles to vector instructions.
What few lanes do, such as changing state, is marked in bit masks and handled one lane at a time.
"""

from typing import Any

import numpy as np

from roboadvise_cli.support.arrays import aligned_zeros

LANES = 128
WORDS = LANES // 64
ASKED, ANSWERED = 1, 2  # the flags of a contact
CONTACTS = ("", "ignored", "unasked", "answered")  # by those flags

Record = Any


def _fields(kind: str, shape: int | tuple[int, int], *names: str) -> list[tuple[str, str, Any]]:
    return [(name, kind, shape) for name in names]


# One record of fixed layout, so that the compiler can see that its arrays never overlap.
_LANES = np.dtype(
    [
        # The trial's key, this period's two draws, the state, and the draws that leave the market in it.
        *_fields("u8", LANES, "key"),
        *_fields("u4", LANES, "market", "mistake", "state", "stay_from", "stay_width"),
        # Her profile of the moment, and the period in which it ends.
        *_fields("f8", LANES, "theta", "best"),
        *_fields("u4", LANES, "true", "law", "first", "width", "until"),
        # The weights of her previous answer and of one unasked, her record, and this period's contact.
        *_fields("f8", LANES, "previous", "unprompted_weight"),
        *_fields("u4", LANES, "requests", "replies", "contact"),
        # The loop's: what is held, the period of the advisor's next decision, and that of the last contact.
        *_fields("f8", LANES, "mean", "dispersion", "weight"),
        *_fields("u4", LANES, "column", "next_decision", "contacted"),
        # The state that the advisor takes it to be, and the last return as a row of the table of returns.
        *_fields("u4", LANES, "taken", "likeliest", "outcome"),
        # The conditional estimator's: what `theta` and `best` revert to.
        *_fields("f8", LANES, "prior_mean_theta", "prior_mean_best"),
        # The kernel's: her own choice, and what it and Algorithm 1's portfolio are worth.
        *_fields("u4", LANES, "answer"),
        *_fields("c16", LANES, "chosen"),
        *_fields("f8", LANES, "own", "held"),
        # Sums, and scratch space for recording them.
        *_fields("f8", (4, LANES), "year", "total", "so_far"),
        *_fields("f8", LANES, "asks", "discounted_asks", "spare", "lost", "last_return"),
        *_fields("u8", WORDS, "moving", "deciding", "unprompted", "answering", "retaken"),
    ]
)
# What one lane keeps for one state: her profile there, when it ends, and how many she has had. The rest is
# Algorithm 1's, in the kernel.
IN_STATE = np.dtype(
    [
        *[(name, "u4") for name in ("profile", "until", "draws", "asks_left")],
        *[(name, "f8") for name in ("readings", "mean", "dispersion")],
    ]
)


def new_lanes(states: int) -> tuple[Any, Any]:
    """Return an array of one record of lanes, and a (states, lanes) array of `IN_STATE`."""
    return aligned_zeros((1,), _LANES), aligned_zeros((states, LANES), IN_STATE)
