"""Say what an advisor is: a class that holds its settings, and a description that names it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple, Self

from roboadvise_cli.advisors.policy import Assessment, Decisions, Policy
from roboadvise_cli.config import schema
from roboadvise_cli.model.events import Histories
from roboadvise_cli.model.portfolios import Choices, PortfolioTable
from roboadvise_cli.model.problem import Problem, build_problem
from roboadvise_cli.model.spacing import Spacing
from roboadvise_cli.support.arrays import Flags, Floats, Texts
from roboadvise_cli.support.errors import NoExactValueError

_MOST_MEMORY = 2**18  # numbers that a policy keeps of the clients whom it serves side by side
FOR_EVERY_ADVISOR = ("discretion", "assumed_market", "sees")  # keys of `advisor` that act through its problem


class Expected(NamedTuple):
    rewards: Floats  # (periods,), before discounting
    asks: Floats  # (periods,): the chance of one


@dataclass(frozen=True, eq=False)
class Advisor(ABC):
    """An advisor's settings, and makes its policy.

    A subclass has a field for each key of `advisor` that it uses, and is given no others.

    So points of a sweep that agree in those fields can safely share their work.
    """

    problem: Problem
    client: tuple[Any, schema.Settings] | None = field(default=None, kw_only=True)  # a user's own investor
    depends_on_kappa: ClassVar[bool] = True  # False promises that it does the same whatever an ask costs
    benchmark: ClassVar[bool] = False  # then she always replies to it, and no rule binds it

    @classmethod
    def reads(cls) -> tuple[str, ...]:
        """Return the keys of `advisor` that it uses."""
        return _keys_among(tuple(cls.__dataclass_fields__))

    @classmethod
    def of(cls, settings: schema.Settings, problem: Problem | None = None, **more: Any) -> Self:
        """Return the advisor for these settings, whose `problem` may be given.

        Tables and plans are made later, on demand.
        """
        given = {key: getattr(settings.advisor, key) for key in cls.reads()}
        problem = problem or build_problem(settings)
        return cls(problem.always_responding if cls.benchmark else problem, **given, **more)

    @property
    def portfolios(self) -> Choices:
        """Return what its policy chooses among."""
        return self.problem.choices

    @property
    def holdable(self) -> PortfolioTable:
        """Return the table whose columns its policy names."""
        return self.portfolios

    @property
    def watches_market(self) -> bool:
        """Return whether its policy looks at the returns, or at the states' probabilities."""
        return False

    def watching(self, clients: int, returns: Floats | None, belief: Floats | None) -> Policy:
        """Return a policy that may look at these arrays, which the loop keeps up to date for each client."""
        return self.policy(clients)

    @property
    def plain_code(self) -> list[tuple[Any, Any]]:
        """Return a user's code that it runs in plain Python: its `OwnCode`, and what is called."""
        return []

    @cached_property
    def in_its_market(self) -> Self:
        """Return the advisor that makes the decisions: the same, in the problem as it takes that to be."""
        return self if self.problem.view is None else replace(self, problem=self.problem.view)

    @property
    def spacing(self) -> Spacing:
        """Return the limits on the gaps between contacts that bind this advisor."""
        return Spacing()

    @property
    def memory(self) -> int:
        """Return about how many numbers its policy keeps of one client."""
        return 1

    @property
    def concurrent_clients(self) -> int:
        """Return the most clients that its policy should serve at once."""
        return clients_at_once(self.memory)

    @property
    def uses_dates(self) -> bool:
        return False

    @property
    def in_plain_python(self) -> bool:
        return False

    @property
    def repeats_ignored_requests(self) -> bool:
        """Return whether it would ask in every period, however often she ignored it."""
        return False

    @abstractmethod
    def policy(self, clients: int) -> Policy:
        """Return a policy with room for so many clients at once."""

    def playing(self, policy: Policy) -> AbstractContextManager[None]:
        """Return the context that must be in force while the loop plays this policy."""
        return nullcontext()

    def check(self) -> None:  # noqa: B027
        """Raise `SettingError` if it cannot play this problem."""

    def expected(self) -> Expected:
        """Return the exact reward and asks in each period, or raise `NoExactValueError` if it must be
        simulated.
        """
        raise NoExactValueError("it is only simulated")

    def assess(self, histories: Histories, state: int, found: Decisions, intervals: bool) -> Assessment:
        """Return what it makes of each history. `advise` takes only the advisors that define this."""
        raise NotImplementedError

    def reasons(self, histories: Histories, state: int, asks: Flags) -> Texts:
        """Return why it asks each client or does not, in words that can be read to her."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Informed(Advisor):
    """An advisor that knows, or assumes, how investors are spread, err and change."""

    assumed_mistakes: schema.AssumedMistakes
    assumed_change: float | None
    assumed_prior: schema.Prior | None

    @cached_property
    def believed(self) -> Problem:
        return self.problem.as_assumed(self.assumed_mistakes, self.assumed_change, self.assumed_prior)


@dataclass(frozen=True)
class Description:
    name: str
    label: str
    kind: type[Advisor]
    look: Mapping[str, Any] = field(default_factory=dict)  # matplotlib's colour, dashes and marker
    own: Any = None  # a user's `OwnCode`
    knows_theta: bool = False  # the one exception: it is told her true θ
    investors: Mapping[str, Any] = field(
        default_factory=dict
    )  # the `OwnCode` of those whom settings may name

    @property
    def exact(self) -> bool:
        return self.kind.expected is not Advisor.expected

    @property
    def may_refuse(self) -> bool:
        return self.kind.check is not Advisor.check

    @property
    def advises(self) -> bool:
        return self.kind.assess is not Advisor.assess

    @property
    def informed(self) -> bool:
        return issubclass(self.kind, Informed)

    def build(self, settings: schema.Settings, problem: Problem | None = None) -> Advisor:
        client = (self.investors[settings.investor.own], settings) if settings.investor.own else None
        return self.kind.of(settings, problem, client=client, **({"code": self.own} if self.own else {}))


def clients_at_once(memory: int) -> int:
    return max(_MOST_MEMORY // memory, 1)


@cache
def _keys_among(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in names if name in schema.AdvisorSettings.model_fields)
