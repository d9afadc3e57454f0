"""The config's keys, with their types and defaults; those of the market are in `market`.

The defaults are the paper's baseline. Rules that involve several keys are in `checks`.
"""

import math
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, PrivateAttr, Tag, field_validator

from roboadvise_cli.config.market import Market, OfferedRange, Portfolios, Views, offers_nothing
from roboadvise_cli.config.section import Section
from roboadvise_cli.config.source import Source
from roboadvise_cli.config.uncertain import Law
from roboadvise_cli.config.values import (
    LIST,
    MAPPING,
    OTHER,
    ByState,
    Count,
    Flag,
    Interval,
    MappingOrList,
    NonNegative,
    Number,
    OneOrList,
    Option,
    Periods,
    Positive,
    Share,
    Step,
    Text,
    Title,
    Whole,
    either,
    limited_size,
)
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import SettingError, quoted

PAPER_MODELS = ("omniscient", "robo_advisor", "investor_only")
CONTINUOUS_CELLS = 1000  # cell midpoints that stand in for an interval of θ
NEGLIGIBLE_WEIGHT = 1e-12  # an infinite horizon is cut where the discount has fallen this far
_NOT_ON_WINDOWS = re.compile(r'(?i)[<>:"|?*]|[. ]$|^(con|prn|aux|nul|com[0-9]|lpt[0-9]) *(\.|$)')


class ThetaRange(Section):
    """Evenly spaced values of θ, or with `step: continuous` an interval."""

    min: NonNegative = 2.2
    max: NonNegative = 8.3
    step: Step = 0.1

    def __len__(self) -> int:
        if isinstance(self.step, str):
            return CONTINUOUS_CELLS
        return limited_size(self.min, self.max, self.step)


Distribution = Literal["uniform", "normal", "weight"]
Discretion = Literal["full", "safer", "none"]
LapseShares = MappingOrList[dict[Text, Share], Share]


class PriorFormula(Section):
    """A prior that is this distribution's density at each value of Θ, normalised."""

    distribution: Literal["normal", "log_normal"] = "normal"
    mean: Positive = Field(description="Of θ itself, as is sd.")
    sd: Positive


def _prior_form(prior: Any) -> str:
    if not isinstance(prior, Mapping):
        return OTHER if isinstance(prior, PriorFormula) else LIST
    by_state = all(isinstance(value, list | Mapping | PriorFormula) for value in prior.values())
    return MAPPING if by_state else OTHER


OnePrior = MappingOrList[PriorFormula, NonNegative]
Prior = Annotated[
    Annotated[list[NonNegative], Tag(LIST)]
    | Annotated[PriorFormula, Tag(OTHER)]
    | Annotated[dict[Text, OnePrior], Tag(MAPPING)],
    Discriminator(_prior_form),
]


class Mistakes(Section):
    """Describes how far her answers stray from what her true θ would choose."""

    distribution: Distribution = Field(default="uniform", description="Mistakes in θ, or in the weight.")
    r: ByState[NonNegative] = Field(default=3.0, description="Largest mistake, in units of θ.")
    sd: Positive | None = Field(default=None, description="Spread: in θ if normal, and else in the weight.")
    centre: Literal["portfolio", "ideal"] = Field(
        default="portfolio",
        description="What mistakes in the weight scatter around: her best portfolio, or her ideal weight.",
    )
    bias: Number = Field(default=0.0, description="Shift of her answers, in units of θ.")
    lapse: Share = Field(default=0.0, description="The chance that she aims at any weight at all.")
    lapse_shares: LapseShares | None = Field(
        default=None,
        description="Where lapses land: a share for each offered weight, or by portfolio's name.",
    )

    @classmethod
    def _faults(cls, given: Mapping[str, Any]) -> Iterator[SettingError]:
        if "%" in str(given.get("r")):
            yield SettingError("r", "is the bound on her mistakes, in units of θ; the safe rate is risk_free")


class SomeMistakes(Section):
    """Some keys of the mistakes. A key left out is that of `investor.mistakes`."""

    distribution: Distribution | None = None
    r: ByState[NonNegative] | None = None
    sd: Positive | None = None
    bias: Number | None = None
    lapse: Share | None = None
    lapse_shares: LapseShares | None = None

    def over(self, mistakes: Mistakes) -> Mistakes:
        return mistakes.model_copy(update=self.model_dump(exclude_none=True))


class AssumedMistakes(SomeMistakes):
    """Describes what the informed advisors believe. A key left out takes the true value."""


class Kind(Section):
    """A part of the population, with mistakes of its own."""

    fraction: Share
    mistakes: SomeMistakes = Field(default_factory=SomeMistakes)


class Risk(Section):
    """Describes the dispersion that θ multiplies."""

    measure: Literal["variance", "semideviation", "quantile_deviation"] = "variance"
    p: Number = Field(default=2.0, ge=1, le=1000, description="Order of the semideviation.")
    alpha: Number = Field(default=0.05, gt=0, lt=1, description="Level of the quantile deviation.")


class Initiative(Section):
    """Her chances of coming forward unasked."""

    after_change: Share = Field(default=0.0, description="In the period in which she changes.")
    otherwise: Share = Field(default=0.0, description="In any period, for no reason.")


class Investor(Section):
    """Her risk aversion, her mistakes, and what being asked costs her."""

    theta: MappingOrList[ThetaRange, NonNegative] = Field(
        default_factory=ThetaRange, description="Θ, the possible risk aversions: a range or a list."
    )
    prior: Prior | None = Field(
        default=None,
        description=(
            "A weight for each value of Θ, or a formula; or either for each state. Uniform unless given."
        ),
    )
    fixed_theta: ByState[NonNegative] | None = Field(
        default=None, description="One investor's true θ, in place of drawing it from the prior."
    )
    shared: Flag = Field(default=False, description="She has one θ for all states.")
    scale: ByState[Positive] = Field(
        default=1.0, description="What a shared θ is multiplied by in each state."
    )
    change: Share = Field(default=0.0, description="The chance in each period that her θ is drawn again.")
    kinds: list[Kind] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.KINDS,
        description="Kinds of people, who err differently.",
    )
    offered: MappingOrList[OfferedRange, Share] | None = Field(
        default=None, description="The weights that the question offers: a range or a list."
    )
    inertia: Share = Field(default=0.0, description="The chance that she just repeats her previous answer.")
    response: Share = Field(default=1.0, description="The chance that she answers an ask.")
    response_sd: Share = Field(default=0.0, description="How that chance differs between clients.")
    initiative: Initiative = Field(default_factory=Initiative)
    kappa: NonNegative = Field(default=0.0008, description="κ, the cost of one ask.")
    mistakes: Mistakes = Field(default_factory=Mistakes)
    risk: Risk = Field(default_factory=Risk)
    views: Views | None = None
    assumed_market: dict[Text, Option] | None = Field(
        default=None, description="The keys of market in which her belief differs from the truth."
    )
    own: Text | None = Field(
        default=None,
        description="Your own investor, as package.module:Class. Advisors still believe the config.",
    )
    options: dict[Text, Option] = Field(default={}, description="Passed by name to your own investor.")

    @classmethod
    def _faults(cls, given: Mapping[str, Any]) -> Iterator[SettingError]:
        theta = given.get("theta", [])
        by_state = isinstance(theta, Mapping) and theta and not theta.keys() & ThetaRange.model_fields.keys()
        if by_state or isinstance(theta, str | int | float):
            text = "is Θ, every θ that a client may have: write {min, max, step} or a list"
            yield SettingError("theta", f"{text}. One investor's own θ, also by state, is fixed_theta")

    @property
    def continuous(self) -> bool:
        return isinstance(self.theta, ThetaRange) and self.theta.step == "continuous"

    @property
    def mistakes_by_kind(self) -> tuple[Mistakes, ...]:
        return tuple(kind.mistakes.over(self.mistakes) for kind in self.kinds or ()) or (self.mistakes,)


class AdvisorSettings(Section):
    """Algorithm 1's settings, and those of the other advisors."""

    C: ByState[Count] = Field(default=5, description="Asks in each state before investing alone.")
    xi: Positive | None = Field(
        default=None, description="ξ, the step of the advisor's grid. Θ itself unless given."
    )
    correction: Number = Field(default=0.0, description="Subtracted from the average answer.")
    every: Interval = Field(default=12, description="Periods between the asks of periodic and calendar.")
    max_gap: Interval | None = Field(default=None, description="adaptive asks at least this often.")
    min_gap: Interval = Field(
        default=1, description="adaptive and your own advisors leave so many periods after each contact."
    )
    discount: Number = Field(
        default=1.0,
        gt=0,
        le=1,
        description="adaptive plans with this discount, times that of the simulation.",
    )
    discretion: Discretion = Field(
        default="full", description="How far the firm may depart from her latest answer."
    )
    options: dict[Text, Option] = Field(default={}, description="Passed by name to your own advisors.")
    sees: Literal["state", "returns"] = Field(
        default="state", description="With returns, it must infer the market's state from the earlier ones."
    )
    assumed_market: dict[Text, Option] | None = Field(
        default=None, description="The keys of market in which its belief differs from the truth."
    )
    assumed_mistakes: AssumedMistakes = Field(default_factory=AssumedMistakes)
    assumed_change: Share | None = Field(
        default=None, description="The rate of change believed; the true one unless given."
    )
    assumed_prior: Prior | None = Field(
        default=None,
        description="The prior believed, written as investor.prior is; the true one unless given.",
    )


class Simulation(Section):
    """The horizon and the sampling."""

    periods: Periods = Field(default=120, description="Length of a trial, or infinite.")
    periods_per_year: Whole = Field(default=12, ge=1, le=limits.PERIODS)
    trials: Whole = Field(default=10_000, ge=1, le=limits.TRIALS)
    cohort: Interval | None = Field(
        default=None, description="How many clients one advisor serves in turn, and may learn across."
    )
    seed: Whole = Field(default=0, ge=0, le=2**64 - 1)
    discount: Number = Field(
        default=1.0, gt=0, le=1, description="γ: period t is weighted by γ to the power t."
    )
    by_period: Flag = Field(default=False, description="Also write cumulative regret in each period.")
    by_investor: Flag = Field(default=False, description="Also write quantiles of regret, and regret by θ.")
    by_trial: Flag = Field(default=False, description="Also write each trial's reward, regret and asks.")
    precision: Positive | None = Field(
        default=None, description="Stop once every regret's 95% half-width is below this."
    )
    estimator: Literal["auto", "plain", "conditional"] = Field(
        default="auto",
        description="conditional scores each period by its expected regret, given her answers so far. "
        "auto does so where that is valid and quicker.",
    )

    @property
    def length(self) -> int:
        """Return the number of periods played."""
        if isinstance(self.periods, int):
            return self.periods
        years = math.log(NEGLIGIBLE_WEIGHT) / math.log(self.discount) / self.periods_per_year
        return math.ceil(years) * self.periods_per_year


# A name, or a mapping that `entries` reads.
ModelEntry = Annotated[
    Annotated[Text, Tag(MAPPING)] | Annotated[dict[Text, Any], Tag(OTHER)],
    either(lambda entry: isinstance(entry, Mapping)),
]


class Settings(Section):
    """One point of an experiment: everything that its numbers depend on."""

    market: Market = Field(default_factory=Market)
    portfolios: Portfolios = Field(default_factory=Portfolios)
    investor: Investor = Field(default_factory=Investor)
    advisor: AdvisorSettings = Field(default_factory=AdvisorSettings)
    models: list[ModelEntry] = Field(
        default=list(PAPER_MODELS),
        min_length=1,
        description=(
            "The advisors to run: built-in ones by name, and your own as package.module:name. "
            "An entry may also be {model, label, and keys of advisor}."
        ),
    )
    simulation: Simulation = Field(default_factory=Simulation)

    @classmethod
    def _completed(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        market = given.get("market")
        if isinstance(market, Mapping) and market.get("assets") and offers_nothing(given.get("portfolios")):
            return {**given, "portfolios": {**(given.get("portfolios") or {}), "frontier": {}}}
        return given

    @field_validator("models", mode="before")
    @classmethod
    def _one_model(cls, given: Any) -> Any:
        if isinstance(given, str):
            return [name.strip() for name in given.split(",")]
        return [given] if isinstance(given, Mapping) else given

    @property
    def assumed_mistakes(self) -> tuple[Mistakes, ...]:
        """Return the mistakes that informed advisors assume, for each kind."""
        return tuple(map(self.advisor.assumed_mistakes.over, self.investor.mistakes_by_kind))


class Page(Section):
    """Describes how any figure is set for print."""

    title: Title | None = Field(
        default=None, description="The experiment's name unless given. Empty for no title."
    )
    size: list[Annotated[Number, Field(ge=1, le=50)]] | None = Field(
        default=None, min_length=2, max_length=2, description="Width and height, in inches."
    )
    font_size: Number | None = Field(default=None, ge=4, le=48, description="In points.")
    footnote: Flag = Field(default=True, description="Show the note that a figure may have under it.")


class Figure(Page):
    """Describes what the figure shows."""

    kind: Literal[
        "auto",
        "yearly",
        "totals",
        "regret",
        "regret_and_asks",
        "heatmap",
        "cumulative_regret",
        "by_investor",
        "by_place",
    ] = "auto"
    models: list[Text] | None = Field(
        default=None, min_length=1, description="The models drawn. All unless given."
    )
    x: Text | None = Field(default=None, description="The swept key that runs across.")
    y: Text | None = Field(default=None, description="The swept key that runs up a heat map.")
    panels: Text | None = Field(default=None, description="The swept key whose values each get a panel.")
    close_up: Flag = Field(default=True, description="Give a figure over time a second panel, of the gaps.")
    x_scale: Literal["auto", "linear", "log"] = "auto"
    y_scale: Literal["auto", "linear", "log"] = "auto"


Month = Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$")]


class Calibration(Section):
    """The months that the market was fitted on. Written by `calibrate`."""

    file: Text
    first_month: Month
    last_month: Month
    reading: dict[Literal["column", "kind", "units", "date_order", "decimal", "encoding", "sheet"], Text] = (
        Field(default={}, description="The flags with which the file was read.")
    )


class FittedLog(Section):
    """The log that the investor was fitted on. Written by `fit`."""

    file: Text | None = None
    last_month: Month | None = Field(default=None, description="The month of its latest contact.")
    mean_weight: Number | None = Field(
        default=None, description="The average client's best weight, as fitted."
    )
    reading: dict[
        Literal["client", "when", "answer", "source", "units", "date_order", "encoding", "sheet"],
        OneOrList[Text, Text],
    ] = Field(default={}, description="The flags with which it was read.")

    @field_validator("reading")
    @classmethod
    def _only_answers_are_lists(cls, reading: dict[str, Any]) -> dict[str, Any]:
        for flag, value in reading.items():
            if isinstance(value, list) and flag != "answer":
                raise SettingError((flag,), "expected one value, found a list")
        return reading


class Config(Settings):
    """Describes a roboadvise experiment."""

    name: Text = Field(
        default="baseline", description="Names the results folder. The file's stem unless given."
    )
    sweep: dict[str, Any] = Field(
        default={}, description="Dotted key: a list or {min, max, step}. `points`: a list of override sets."
    )
    uncertain: Annotated[dict[Text, Law], BeforeValidator(lambda given: given or {})] = Field(
        default={}, description="Dotted key: the distribution of a number that is not known for sure."
    )
    figure: Figure = Field(default_factory=Figure)
    calibration: Calibration | None = None
    log: FittedLog | None = None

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
        if sys.platform == "win32" and _NOT_ON_WINDOWS.search(name):
            raise ValueError(f"{quoted(name)} cannot name a folder on Windows; give another name")
        return name


SomeSettings = TypeVar("SomeSettings", bound=Settings)
