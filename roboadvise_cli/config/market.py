"""The keys of `market` and `portfolios`, and her views on the market."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, Tag, WithJsonSchema

from roboadvise_cli.config.section import Section
from roboadvise_cli.config.values import (
    MAPPING,
    OTHER,
    ByState,
    MappingOrList,
    NonNegative,
    Number,
    OneOrList,
    Positive,
    Share,
    Text,
    either,
    limited_size,
)
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import KeyPath, SettingError, errors_of, suggest


class ReturnLaw(Section):
    """The distribution of one period's return."""

    distribution: Literal["normal", "student_t", "observed"] | None = Field(
        default=None, description="Normal unless given; observed when returns are listed."
    )
    mean: Number | None = Field(default=None, description="Expected return in one period.")
    volatility: NonNegative | None = Field(default=None, description="Standard deviation in one period.")
    df: Positive | None = Field(default=None, description="Degrees of freedom of a Student t.")
    scale: NonNegative | None = Field(
        default=None, description="Scale of a Student t, in place of volatility."
    )
    returns: list[Number] | None = Field(
        default=None, min_length=1, description="Equally likely observed returns."
    )

    @property
    def kind(self) -> str:
        return self.distribution or ("observed" if self.returns else "normal")


class JointLaw(Section):
    """The jointly normal returns of `market.assets` in one period, each list in their order."""

    mean: list[Number]
    volatility: list[NonNegative] | None = None
    correlation: list[list[Number]] | None = None
    covariance: list[list[Number]] | None = Field(default=None, description="In place of the other two.")


def _is_joint(law: Any) -> bool:
    if not isinstance(law, Mapping):
        return isinstance(law, JointLaw)
    return any(isinstance(law.get(key), list) for key in JointLaw.model_fields)


_PAPERS_TRANSITIONS = {
    "low": {"low": 0.92, "medium": 0.08},
    "medium": {"low": 0.04, "medium": 0.92, "high": 0.04},
    "high": {"medium": 0.08, "high": 0.92},
}


def _names_in(market: Mapping[str, Any]) -> list[str]:
    states = market.get("states")
    return list(states if isinstance(states, Mapping) and states else _PAPERS_TRANSITIONS)


def _as_matrix(transitions: Any, names: list[str]) -> Any:
    """Return transitions that go by the states' names as rows in their order. A missing entry is 0."""

    def in_order(by_name: Any, key: KeyPath, missing: Any) -> Any:
        if not isinstance(by_name, Mapping):
            return by_name
        for name in by_name:
            if name not in names:
                raise SettingError((*key, name), f"the market has no such state; {suggest(name, names)}")
        return [by_name.get(name, missing) for name in names]

    rows = in_order(transitions, ("transitions",), {})
    if not isinstance(rows, list):
        return rows
    places = [*names, *range(len(names), len(rows))]
    return [in_order(row, ("transitions", name), 0.0) for name, row in zip(places, rows, strict=False)]


def _papers_states() -> dict[str, ReturnLaw | JointLaw]:
    return {
        "low": ReturnLaw(mean=0.005, volatility=0.03),
        "medium": ReturnLaw(mean=0.00875, volatility=0.04),
        "high": ReturnLaw(mean=0.0125, volatility=0.05),
    }


class Market(Section):
    """The states, their returns, and how the market moves between them."""

    assets: list[Text] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.ASSETS,
        description="The risky assets, if they have names.",
    )
    quoted: Literal["per_period", "yearly"] = Field(
        default="per_period",
        description="Whether means, volatilities, the safe rate and views are for a year.",
    )
    risk_free: ByState[Number] = Field(default=0.002, description="Return of the safe asset in one period.")
    states: dict[
        Text,
        Annotated[Annotated[ReturnLaw, Tag(MAPPING)] | Annotated[JointLaw, Tag(OTHER)], either(_is_joint)],
    ] = Field(
        default_factory=_papers_states,
        min_length=1,
        description="The risky asset's return in each state. With a catalogue, `{}` will do.",
    )
    transitions: Annotated[list[list[Share]], WithJsonSchema({"type": ["array", "object"]})] = Field(
        default=_as_matrix(_PAPERS_TRANSITIONS, list(_PAPERS_TRANSITIONS)),
        description="From each state to each, by name. Or a matrix, with row: from; column: to.",
    )
    start: OneOrList[Text, Share] = Field(
        default="stationary", description="stationary, uniform, a state's name, or a list of probabilities."
    )

    @classmethod
    def _faults(cls, given: Mapping[str, Any]) -> Iterator[SettingError]:
        names = _names_in(given)
        if len(names) > limits.STATES:
            yield SettingError("states", f"{len(names):,} states are past the limit of {limits.STATES}")
        elif len(names) > 1 and set(names) != set(_PAPERS_TRANSITIONS) and "transitions" not in given:
            first, second, *_ = names
            example = f"{{{first}: {{{first}: 0.9, {second}: 0.1}}, ...}}"
            yield SettingError(
                "transitions", f"is needed, since these are not the paper's states; write {example}"
            )
        elif "transitions" in given:
            yield from errors_of(lambda: _as_matrix(given["transitions"], names))
        if "r" in given:
            yield SettingError("r", "the safe rate is called risk_free here; r is the bound on her mistakes")

    @classmethod
    def _completed(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        names = _names_in(given)
        usual = _PAPERS_TRANSITIONS if set(names) == set(_PAPERS_TRANSITIONS) else [[1.0]]
        return {**given, "transitions": _as_matrix(given.get("transitions", usual), names)}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.states)


class WeightRange(Section):
    """Evenly spaced shares of the risky asset."""

    min: Share = 0.0001
    max: Share = 1.0
    step: Positive = 0.0001

    def __len__(self) -> int:
        return limited_size(self.min, self.max, self.step)


class OfferedRange(WeightRange):
    """Evenly spaced weights for her to choose from."""

    min: Share = 0.0
    step: Positive = 0.1


class Invested(Section):
    """Bounds on the sum of the assets' weights. The rest earns the safe rate."""

    min: Number = 0.0
    max: Number = 1.0


class Frontier(Section):
    """Any holdings within these bounds, each one value or by asset. An asset left out has 0 and 1."""

    min: ByState[Number] = 0.0
    max: ByState[Number] = 1.0
    invested: Invested = Field(default_factory=Invested)


class Holdings(Section):
    """A portfolio given by its share of each asset."""

    holdings: dict[Text, Number]


def _is_holdings(entry: Any) -> bool:
    """Return whether the entry gives holdings. A state named holdings has a law of returns instead."""
    if not isinstance(entry, Mapping):
        return isinstance(entry, Holdings)
    inner = entry.get("holdings")
    return "holdings" in entry and not (isinstance(inner, Mapping) and {"mean", "returns"} & set(inner))


class Portfolios(Section):
    """What can be held: mixes of one risky asset and the safe one, a frontier, or a catalogue."""

    weights: MappingOrList[WeightRange, Share] | None = Field(
        default=None, description="Shares of the risky asset: a range or a list."
    )
    frontier: Frontier | None = Field(default=None, description="The default where there are assets.")
    catalogue: (
        dict[
            Text,
            Annotated[
                Annotated[dict[Text, ReturnLaw], Tag(MAPPING)] | Annotated[Holdings, Tag(OTHER)],
                either(_is_holdings),
            ],
        ]
        | None
    ) = Field(
        default=None,
        min_length=1,
        description="Named portfolios, each with its holdings or its returns in every state.",
    )

    @classmethod
    def _completed(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        return {**given, "weights": {}} if offers_nothing(given) else given


def offers_nothing(portfolios: Any) -> bool:
    given = {} if portfolios is None else portfolios
    return isinstance(given, Mapping) and all(given.get(key) is None for key in Portfolios.model_fields)


class Equilibrium(Section):
    """Prior means at which an investor with this θ would hold these weights."""

    weights: dict[Text, Number]
    theta: Positive


class Belief(Section):
    """Describes one view: the mean return, in one period, of a portfolio that may be long and short."""

    portfolio: dict[Text, Number] = Field(min_length=1)
    mean: Number
    uncertainty: NonNegative = Field(default=1.0, description="Multiplies the view's variance; 0 is certain.")
    states: list[Text] | None = Field(
        default=None, min_length=1, description="Where it holds. Everywhere unless given."
    )


class Views(Section):
    """Her Black–Litterman views, which the advisor knows."""

    tau: Positive = Field(
        default=0.05, description="The prior means' covariance, as a share of the returns'."
    )
    equilibrium: Equilibrium | None = None
    covariance: Literal["posterior", "prior"] = "posterior"
    beliefs: list[Belief] = Field(default=[], max_length=10 * limits.ASSETS)
