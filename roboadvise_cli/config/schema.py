"""Every config key, with its type and default. The defaults are the paper's baseline.

Rules that involve several keys are in `checks`.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, field_validator, model_validator

from roboadvise_cli.config.source import Source
from roboadvise_cli.config.values import (
    ByState,
    Count,
    Flag,
    Interval,
    MappingOrList,
    NonNegative,
    Number,
    OneOrList,
    Periods,
    Positive,
    Share,
    Step,
    Text,
    Whole,
    range_size,
)
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import SettingError, closest, listed, quoted

PAPER_MODELS = ("omniscient", "robo_advisor", "investor_only")
CONTINUOUS_CELLS = 1000  # cell midpoints that stand in for an interval of θ
NEGLIGIBLE_WEIGHT = 1e-12  # an infinite horizon is cut where the discount has fallen this far


class Section(BaseModel):
    """A frozen group of settings. Hashable, so that what is built from it can be shared."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None:
            return {}
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise SettingError((key,), f"unknown key; {_mend_for_key(str(key), cls)}")
        return given

    # Compared as JSON because the order of the states matters, and dicts ignore it.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.model_dump_json() == other.model_dump_json()

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


class ReturnLaw(Section):
    """The law of one period's return."""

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


class Market(Section):
    """The states, their returns, and how the market moves between them."""

    risk_free: ByState[Number] = Field(default=0.002, description="Return of the safe asset in one period.")
    states: dict[Text, ReturnLaw] = Field(
        default_factory=lambda: {
            "low": ReturnLaw(mean=0.005, volatility=0.03),
            "medium": ReturnLaw(mean=0.00875, volatility=0.04),
            "high": ReturnLaw(mean=0.0125, volatility=0.05),
        },
        min_length=1,
        description="The risky asset's return in each state. With a catalogue, `{}` will do.",
    )
    transitions: list[list[Share]] = Field(
        default=[[0.92, 0.08, 0.0], [0.04, 0.92, 0.04], [0.0, 0.08, 0.92]],
        description="Row: from; column: to.",
    )
    start: OneOrList[Text, Share] = Field(
        default="stationary", description="stationary, uniform, a state's name, or a list of probabilities."
    )

    @model_validator(mode="before")
    @classmethod
    def _count_states(cls, given: Any) -> Any:
        states = given.get("states") if isinstance(given, Mapping) else None
        count = len(states) if isinstance(states, Mapping) else 0
        if count > limits.STATES:
            raise SettingError("states", f"{count:,} states are past the limit of {limits.STATES}")
        return {"transitions": [[1.0]], **given} if count == 1 else given

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.states)


def _size(low: float, high: float, step: float) -> int:
    """The size of a range, kept within what `len` can return."""
    return min(max(range_size(low, high, step), 1), 2**62)


class WeightRange(Section):
    """Evenly spaced shares of the risky asset."""

    min: Share = 0.0001
    max: Share = 1.0
    step: Positive = 0.0001

    def __len__(self) -> int:
        return _size(self.min, self.max, self.step)


class Portfolios(Section):
    """What can be held: mixes of the two assets, or a catalogue."""

    weights: MappingOrList[WeightRange, Share] | None = Field(
        default=None, description="Shares of the risky asset: a range or a list."
    )
    catalogue: dict[Text, dict[Text, ReturnLaw]] | None = Field(
        default=None, min_length=1, description="Named portfolios, each with a return law for every state."
    )

    @model_validator(mode="before")
    @classmethod
    def _mix_by_default(cls, given: Any) -> Any:
        given = {} if given is None else given
        if isinstance(given, Mapping) and given.get("weights") is None and given.get("catalogue") is None:
            return {**given, "weights": {}}
        return given


class ThetaRange(Section):
    """Evenly spaced values of θ, or with `step: continuous` an interval."""

    min: NonNegative = 2.2
    max: NonNegative = 8.3
    step: Step = 0.1

    def __len__(self) -> int:
        if isinstance(self.step, str):
            return CONTINUOUS_CELLS
        return _size(self.min, self.max, self.step)


Distribution = Literal["uniform", "normal", "weight"]


class Mistakes(Section):
    """How far her answers stray from what her true θ would choose."""

    distribution: Distribution = Field(default="uniform", description="Mistakes in θ, or in the weight.")
    r: ByState[NonNegative] = Field(default=3.0, description="Largest mistake, in units of θ.")
    sd: Positive | None = Field(default=None, description="Spread: in θ if normal, and else in the weight.")
    bias: Number = Field(default=0.0, description="Shift of her answers, in units of θ.")
    lapse: Share = Field(default=0.0, description="The chance that she aims at any weight at all.")


class SomeMistakes(Section):
    """A key left out is that of `investor.mistakes`."""

    distribution: Distribution | None = None
    r: ByState[NonNegative] | None = None
    sd: Positive | None = None
    bias: Number | None = None
    lapse: Share | None = None

    def over(self, mistakes: Mistakes) -> Mistakes:
        return mistakes.model_copy(update=self.model_dump(exclude_none=True))


class AssumedMistakes(SomeMistakes):
    """What adaptive, optimal and your own advisors believe. A key left out takes the true value."""


class Kind(Section):
    """A part of the population, with mistakes of its own."""

    fraction: Share
    mistakes: SomeMistakes = Field(default_factory=SomeMistakes)


class Risk(Section):
    """The dispersion that θ multiplies."""

    measure: Literal["variance", "semideviation", "quantile_deviation"] = "variance"
    p: Number = Field(default=2.0, ge=1, le=1000, description="Order of the semideviation.")
    alpha: Number = Field(default=0.05, gt=0, lt=1, description="Level of the quantile deviation.")


class Investor(Section):
    """Her risk aversion, her mistakes, and what being asked costs her."""

    theta: MappingOrList[ThetaRange, NonNegative] = Field(
        default_factory=ThetaRange, description="Θ, the possible risk aversions: a range or a list."
    )
    prior: MappingOrList[dict[Text, list[NonNegative]], NonNegative] | None = Field(
        default=None,
        description="A weight for each value of Θ, or such a list for each state. Uniform unless given.",
    )
    fixed_theta: ByState[NonNegative] | None = Field(
        default=None, description="One investor's true θ, in place of drawing it from the prior."
    )
    shared: Flag = Field(default=False, description="She has one θ for all states.")
    scale: ByState[Positive] = Field(
        default=1.0, description="What a shared θ is multiplied by in each state."
    )
    change: Share = Field(default=0.0, description="The chance in each period that she is drawn afresh.")
    kinds: list[Kind] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.KINDS,
        description="Kinds of people, who err differently.",
    )
    kappa: NonNegative = Field(default=0.0008, description="κ, the cost of one ask.")
    mistakes: Mistakes = Field(default_factory=Mistakes)
    risk: Risk = Field(default_factory=Risk)

    @property
    def continuous(self) -> bool:
        return isinstance(self.theta, ThetaRange) and self.theta.step == "continuous"

    @property
    def mistakes_by_kind(self) -> tuple[Mistakes, ...]:
        return tuple(kind.mistakes.over(self.mistakes) for kind in self.kinds or ()) or (self.mistakes,)


class Advisor(Section):
    """Algorithm 1's settings, and those of the other advisors."""

    C: ByState[Count] = Field(default=5, description="Asks in each state before investing alone.")
    xi: Positive | None = Field(
        default=None, description="ξ, the step of the advisor's grid. Θ itself unless given."
    )
    correction: Number = Field(default=0.0, description="Subtracted from the average answer.")
    every: Interval = Field(default=12, description="Periods between the asks of periodic.")
    max_gap: Interval | None = Field(default=None, description="adaptive asks at least this often.")
    assumed_mistakes: AssumedMistakes = Field(default_factory=AssumedMistakes)
    assumed_change: Share | None = Field(
        default=None, description="The rate of change believed; the true one unless given."
    )


class Simulation(Section):
    """The horizon and the sampling."""

    periods: Periods = Field(default=120, description="Length of a trial, or infinite.")
    periods_per_year: Whole = Field(default=12, ge=1, le=limits.PERIODS)
    trials: Whole = Field(default=10_000, ge=1, le=limits.TRIALS)
    seed: Whole = Field(default=0, ge=0, le=2**64 - 1)
    discount: Number = Field(
        default=1.0, gt=0, le=1, description="γ: period t is weighted by γ to the power t."
    )
    by_period: Flag = Field(default=False, description="Also write cumulative regret in each period.")

    @property
    def length(self) -> int:
        """The number of periods played."""
        if isinstance(self.periods, int):
            return self.periods
        years = math.log(NEGLIGIBLE_WEIGHT) / math.log(self.discount) / self.periods_per_year
        return math.ceil(years) * self.periods_per_year


class Settings(Section):
    """One point of an experiment: everything that its numbers depend on."""

    market: Market = Field(default_factory=Market)
    portfolios: Portfolios = Field(default_factory=Portfolios)
    investor: Investor = Field(default_factory=Investor)
    advisor: Advisor = Field(default_factory=Advisor)
    models: list[Text] = Field(
        default=list(PAPER_MODELS),
        min_length=1,
        description="The advisors to run: built-in ones by name, and your own as package.module:name.",
    )
    simulation: Simulation = Field(default_factory=Simulation)

    @field_validator("models", mode="before")
    @classmethod
    def _one_model(cls, given: Any) -> Any:
        return [name.strip() for name in given.split(",")] if isinstance(given, str) else given

    @property
    def assumed_mistakes(self) -> tuple[Mistakes, ...]:
        """By kind."""
        return tuple(map(self.advisor.assumed_mistakes.over, self.investor.mistakes_by_kind))


class Figure(Section):
    """What the figure shows."""

    kind: Literal["auto", "yearly", "totals", "regret", "regret_and_asks", "cumulative_regret"] = "auto"
    title: Text | None = Field(default=None, description="The experiment's name unless given.")
    models: list[Text] | None = Field(
        default=None, min_length=1, description="The models drawn. All unless given."
    )


Month = Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$")]


class Calibration(Section):
    """The months that the market was fitted on. Written by `calibrate`."""

    file: Text
    first_month: Month
    last_month: Month
    reading: dict[Literal["column", "kind", "units", "date_order", "decimal", "encoding", "sheet"], Text] = (
        Field(default={}, description="The flags with which the file was read.")
    )


class Config(Settings):
    """A roboadvise experiment."""

    name: Text = Field(
        default="baseline", description="Names the results folder. The file's stem unless given."
    )
    sweep: dict[str, Any] = Field(
        default={}, description="Dotted key: a list or {min, max, step}. `points`: a list of override sets."
    )
    figure: Figure = Field(default_factory=Figure)
    calibration: Calibration | None = None

    _source: Source = PrivateAttr(default_factory=Source)

    @property
    def source(self) -> Source:
        return self._source

    @field_validator("name")
    @classmethod
    def _plain_folder_name(cls, name: str) -> str:
        if name.startswith(".") or "/" in name or "\\" in name or len(name.encode()) > 200:
            raise ValueError(
                f"{quoted(name)} names the results folder, so it cannot be a path: "
                "give a short name with no slash and no dot at the start"
            )
        return name


def dotted_keys(section: type[Section], prefix: str = "") -> list[str]:
    keys = []
    for name, field in section.model_fields.items():
        keys.append(prefix + name)
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            keys += dotted_keys(field.annotation, f"{prefix}{name}.")
    return keys


def _mend_for_key(key: str, section: type[Section]) -> str:
    everywhere = dotted_keys(Config)
    if key in everywhere and "." in key:
        return "in a file, write each part of a dotted key on its own indented line"
    homes = [name for name in everywhere if name.rpartition(".")[2] == key]
    if homes:
        return f"did you mean {homes[0]}? Check the indentation"
    if ":" in key:
        return "put a space after the colon"
    if match := closest(key, section.model_fields):
        return f"did you mean {match}?"
    return f"the keys here are {listed(section.model_fields)}"
