"""The table of the client's parameters: which solvers allow for each, and how `fit` estimates
it.

A *trait* is a way in which the client, or what the firm may do for her, differs from the paper's model. Any
key of `investor` that is not the paper's is a trait wherever it is set, and so are `advisor.discretion`,
`advisor.sees` and an assumed market. A key that is missing from the table is supported by no solver, so a new
trait is refused until it is listed here.
"""

import math
from collections.abc import Callable, Collection
from enum import Flag, auto
from functools import lru_cache
from typing import NamedTuple

from roboadvise_cli.config.assumed import believers
from roboadvise_cli.config.schema import Investor, Settings

LEAST_SD = 0.015  # or a kind could win by explaining nothing but repeats of one answer
LEAST_LAPSE = 0.005  # or one slip of a steady client's hand would overturn all her other answers
PRIOR_MONTHLY_RATE = 0.003  # from the literature; see docs/explanation/methods.md


class Solver(Flag):
    """Lists the methods that rest on assumptions about the client."""

    NONE = 0
    KERNEL = auto()  # the fast path, which needs a fresh answer to every request and at no other time
    EXACT = auto()  # exact values of advisors who ask, which need the same
    SILENCE = auto()  # whatever assumes that she never comes forward
    OPTIMAL = auto()
    BOUNDS = auto()
    FILTER = auto()
    PLAN = auto()
    ESTIMATOR = auto()  # conditional Monte Carlo
    FIT = auto()


class Estimate(NamedTuple):
    """Describes how `fit` estimates one quantity.

    The numbers are on the optimiser's scale, such as a logarithm.
    """

    name: str  # the field of the fit's `Parameters`
    low: float
    high: float
    prior_mean: float  # this and the next describe a weak normal prior
    prior_sd: float
    information: float  # about how much one answer gives; it only scales the optimiser's steps
    at_upper_bound: str = ""  # what to tell the user if the estimate ends there
    behaviour: str = ""  # the field of `Behaviour` that it sets, if any
    transform: Callable[[float], float] = float  # from the optimiser's scale to that field's


class Parameter(NamedTuple):
    """Describes one key of `investor`, or the firm's discretion."""

    key: str
    solvers: Solver = ~Solver.NONE  # those that allow for it
    obstacle: str = ""  # why the others cannot
    in_paper: bool = False
    decides_draws: bool = False  # configs that differ in it meet different clients on the same seed
    binds_benchmarks: bool = True  # it also holds for the omniscient advisor and the investor alone
    replaced_by_fit: bool = False
    estimates: tuple[Estimate, ...] = ()


_BAYESIAN = Solver.FILTER | Solver.PLAN | Solver.ESTIMATOR | Solver.FIT
_WHEN_ASKED = _BAYESIAN | Solver.SILENCE
_INDEPENDENT_ANSWERS = _WHEN_ASKED | Solver.KERNEL | Solver.EXACT
_ANY_MARKET = Solver.FILTER | Solver.ESTIMATOR | Solver.SILENCE
_ADVICE_IGNORES = "so advice all but ignores their answers"

PARAMETERS = (
    Parameter("theta", in_paper=True, decides_draws=True, replaced_by_fit=True),
    Parameter(
        "prior",
        in_paper=True,
        decides_draws=True,
        replaced_by_fit=True,
        estimates=(
            Estimate("prior_terms", -30, 30, 0, 2, 0.02),
            Estimate("zero_inflation", 0, 30, 0, 5, 0.02),
        ),
    ),
    Parameter("fixed_theta", in_paper=True, decides_draws=True),
    Parameter("kappa", in_paper=True),
    Parameter("risk", in_paper=True),
    Parameter("views", in_paper=True),
    Parameter(
        "advisor.sees",
        _ANY_MARKET,
        "the advisor infers the market's state from returns",
        binds_benchmarks=False,
    ),
    Parameter("advisor.assumed_market", _ANY_MARKET | Solver.EXACT, "the advisor assumes another market"),
    Parameter("investor.assumed_market", _ANY_MARKET | Solver.EXACT, "she assumes another market"),
    Parameter(
        "mistakes",
        in_paper=True,
        replaced_by_fit=True,
        estimates=(
            Estimate(
                "log_sd",
                *(math.log(LEAST_SD), math.log(0.9), math.log(0.1), 1.5, 0.2),
                f"some clients' answers scatter as widely as the model allows, {_ADVICE_IGNORES}",
            ),
            Estimate(
                "lapse",
                *(LEAST_LAPSE, 0.7, 0, 0.2, 1),
                f"some clients answer at random as often as the model allows, {_ADVICE_IGNORES}",
            ),
        ),
    ),
    Parameter("own", Solver.FIT, "she is your own investor, who can only be simulated", decides_draws=True),
    Parameter("options", Solver.FIT),
    Parameter(
        "change",
        _INDEPENDENT_ANSWERS,
        "she changes, so her old answers count for less than her new ones",
        decides_draws=True,
        replaced_by_fit=True,
        estimates=(
            Estimate(
                "log_rate",
                *(-16, 1.5, math.log(PRIOR_MONTHLY_RATE), 1.5, 0.01),
                "clients change as fast as the model allows, so advice soon forgets every answer",
                behaviour="change",
                transform=lambda log_rate: -math.expm1(-math.exp(log_rate)),
            ),
        ),
    ),
    Parameter(
        "shared",
        _INDEPENDENT_ANSWERS | Solver.BOUNDS,
        "θ is shared, so the states cannot be solved one by one",
        decides_draws=True,
        replaced_by_fit=True,
    ),
    Parameter(
        "scale",  # it is all ones unless θ is shared, so every solver allows for it
        decides_draws=True,
        replaced_by_fit=True,
        estimates=(
            Estimate(
                "log_scale",
                *(-math.log(8), math.log(8), 0, 0.7, 1),
                "the states differ as much as the model allows, "
                "so advice does not carry well from one to another",
            ),
        ),
    ),
    Parameter(
        "inertia",
        _WHEN_ASKED,
        "she has inertia, so each answer depends on those before it",
        replaced_by_fit=True,
        estimates=(
            Estimate(
                "inertia",
                *(1e-9, 0.98, 0, 1, 3),
                "clients repeat their last answer as often as the model allows, "
                "so asking again will seem useless",
                behaviour="inertia",
            ),
        ),
    ),
    Parameter("response", _WHEN_ASKED, "she may ignore a request", binds_benchmarks=False),
    Parameter(
        "initiative",
        _BAYESIAN,
        "she may come forward unasked",
        binds_benchmarks=False,
        estimates=(
            Estimate(
                "reporting",
                *(-7, 5, 0, 2.5, 0.01),
                behaviour="after_change",
                transform=lambda log_odds: 1 / (1 + math.exp(-log_odds)),
            ),
            Estimate("log_otherwise", -14, -0.1, -6, 3, 0.02, behaviour="otherwise", transform=math.exp),
        ),
    ),
    Parameter(
        "discretion",
        _WHEN_ASKED | Solver.BOUNDS,
        "advisor.discretion limits what may be held",
        binds_benchmarks=False,
    ),
    Parameter(
        "offered",
        _INDEPENDENT_ANSWERS,
        "she picks from a list of options, so her answer does not reveal a θ",
        replaced_by_fit=True,
    ),
    Parameter(
        "kinds",
        _INDEPENDENT_ANSWERS | Solver.BOUNDS,
        replaced_by_fit=True,
        estimates=(Estimate("log_odds", -6, 6, 0, 2, 0.02),),
    ),
    Parameter("response_sd", _WHEN_ASKED, binds_benchmarks=False),
)
ESTIMATES = {estimate.name: estimate for one in PARAMETERS for estimate in one.estimates}
OWN = frozenset({"own", "options"})  # the traits of which no advisor is told
_BY_KEY = {one.key: one for one in PARAMETERS}


def parameter(key: str) -> Parameter:
    """Return the table's row for a key. A key that is not listed gets a row that no solver supports."""
    return _BY_KEY.get(key) or Parameter(key, Solver.NONE, decides_draws=True)


def traits_of(settings: Settings) -> frozenset[str]:
    """Return the traits that these settings switch on."""
    traits = set(_set_in(settings.investor) - {"assumed_market"})
    traits |= {f"{who}.assumed_market" for who in believers(settings)}
    if settings.advisor.discretion != "full":
        traits.add("discretion")
    if settings.advisor.sees == "returns" and len(settings.market.states) > 1:
        traits.add("advisor.sees")
    return frozenset(traits)


@lru_cache(maxsize=2)
def _default(section: type[Investor]) -> Investor:
    return section()


@lru_cache(maxsize=1024)
def _set_in(investor: Investor) -> frozenset[str]:
    keys = (key for key in type(investor).model_fields if not parameter(key).in_paper)
    return frozenset(key for key in keys if getattr(investor, key) != getattr(_default(type(investor)), key))


def unsupported(traits: Collection[str], solver: Solver) -> str | None:
    """Return the first of the traits that the solver does not allow for, or None."""
    in_order = (key for key in (*_BY_KEY, *sorted(traits)) if key in traits)
    return next((key for key in in_order if solver not in parameter(key).solvers), None)


def obstacle(trait: str) -> str:
    """Return in words why a solver cannot deal with this trait."""
    return parameter(trait).obstacle or f"it does not allow for investor.{trait}"
