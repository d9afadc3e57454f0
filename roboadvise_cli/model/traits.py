"""Traits: the ways in which an investor, or what may be done for her, is not as in the paper.

Any key of `investor` beyond the paper's is a trait wherever it is set, and so is `advisor.discretion`. A
solver lists the traits that it supports, so a new one is refused or simulated until someone has taught the
solver about it.
"""

from collections.abc import Collection
from functools import lru_cache

from roboadvise_cli.config.schema import Investor, Settings

_PAPERS = {"theta", "prior", "fixed_theta", "kappa", "mistakes", "risk", "views"}
OWN = frozenset({"own", "options"})
_IN_WORDS = {
    "own": "she is your own investor, who can only be simulated",
    "change": "she changes, so her old answers count for less than her new ones",
    "shared": "θ is shared, so the states cannot be solved one by one",
    "inertia": "she has inertia, so each answer depends on those before it",
    "response": "she may ignore an ask",
    "initiative": "she may come forward unasked",
    "discretion": "advisor.discretion limits what may be held",
    "offered": "she picks from a list of options, so her answer does not reveal a θ",
}

INDEPENDENT_ANSWERS = frozenset({"shared", "scale", "change", "kinds", "offered"})
"""The traits under which she gives a fresh answer whenever she is asked, and at no other time."""


WHEN_ASKED = frozenset({"inertia", "response", "response_sd", "discretion"})
"""The traits that do not show until she is asked."""


def traits_of(settings: Settings) -> frozenset[str]:
    traits = _set_in(settings.investor)
    return traits if settings.advisor.discretion == "full" else traits | {"discretion"}


@lru_cache(maxsize=1024)
def _set_in(investor: Investor) -> frozenset[str]:
    usual = type(investor)()
    return frozenset(
        key
        for key in type(investor).model_fields.keys() - _PAPERS
        if getattr(investor, key) != getattr(usual, key)
    )


def unsupported(traits: Collection[str], supported: Collection[str]) -> str | None:
    """One of the traits that is not supported, if there is any."""
    return next(
        (trait for trait in (*_IN_WORDS, *sorted(traits)) if trait in traits and trait not in supported), None
    )


def in_words(trait: str) -> str:
    return _IN_WORDS.get(trait, f"it does not allow for investor.{trait}")
