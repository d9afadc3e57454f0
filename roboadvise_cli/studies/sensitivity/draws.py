"""Turn draws of the uncertain inputs into settings: the truth, and what the advisor assumes."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.config.schema import Config, Settings, ThetaRange
from roboadvise_cli.config.section import dotted_keys
from roboadvise_cli.config.sweep import Variation
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.feasible import build_feasible_set
from roboadvise_cli.runs.loading import check_for_the_model
from roboadvise_cli.studies.tune.outcomes import changed
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import SettingError, dotted, note, suggest

# These keys of `investor` decide which portfolios there are, so the advisor cannot be kept from knowing them.
_TOLD = ("theta", "scale", "offered", "risk", "views")
_WHOLE_NUMBERS = (
    "advisor.C",
    "advisor.every",
    "advisor.min_gap",
    "advisor.max_gap",
    "simulation.periods",
    "simulation.periods_per_year",
    "simulation.trials",
    "simulation.seed",
)


class Draw(NamedTuple):
    """One draw of the inputs."""

    truth: Settings
    assumed: Settings  # by the advisor


class Inputs:
    """A config's uncertain inputs. Making it checks the ends of every law."""

    def __init__(self, config: Config) -> None:
        if not config.uncertain:
            example = "uncertain: {investor.kappa: {log_uniform: [0.02%, 0.32%]}}"
            raise SettingError(
                "uncertain", f"is empty, so there is nothing to draw; add, for example, {example}"
            )
        self.config, self.keys = config, list(config.uncertain)
        for key in self.keys:
            if (section := key.partition(".")[0]) not in Settings.model_fields:
                remedy = suggest(key, (name.rpartition(".")[2] for name in dotted_keys(Settings)))
                raise SettingError(("uncertain", key), f"is no setting; {remedy}")
            if section == "investor" and key.split(".")[1:2] in ([one] for one in _TOLD):
                note(f"{config.source}: {key} decides the portfolios, so the advisor is told each draw of it")
        self._variation, self._draws = Variation(config, self.keys), dict[tuple[float, ...], Draw]()
        for column, key in enumerate(self.keys):
            ends = self.values(np.array([[0.0] * len(self.keys), [1.0] * len(self.keys)]))[:, column]
            for value in config.uncertain[key].one_of or ends.tolist():
                self._truth({key: value})

    def values(self, points: Floats) -> Floats:
        """Return the inputs' values at these points of the unit cube, with a column for each key."""
        columns = []
        for (key, law), probability in zip(self.config.uncertain.items(), points.T, strict=True):
            is_whole = f"{key}.".startswith(tuple(f"{one}." for one in _WHOLE_NUMBERS)) and not law.one_of
            columns.append(law.whole_quantile(probability) if is_whole else law.quantile(probability))
        return np.column_stack(columns)

    def draws(self, points: Floats) -> list[Draw]:
        """Return the draw at each point. Points with the same values share one object."""
        rows = list(map(tuple, self.values(points).tolist()))
        for row in rows:
            if row not in self._draws:
                truth = self._truth(dict(zip(self.keys, row, strict=True)))
                investor = self.config.investor.model_copy(
                    update={key: getattr(truth.investor, key) for key in _TOLD}
                )
                self._draws[row] = Draw(truth, truth.model_copy(update={"investor": investor}))
        return [self._draws[row] for row in rows]

    def _truth(self, values: dict[str, float]) -> Settings:
        try:
            truth = self._variation.at(values)
            check_for_the_model(truth)
            return _with_the_same_weights(truth, self.config) if self.config.log else truth
        except SettingError as error:
            at_fault = [key for key in values if dotted(error.key).startswith(key)] or list(values)
            drawn = " and ".join(f"{key} = {values[key]:g}" for key in at_fault)
            raise SettingError(
                ("uncertain", at_fault[0]), f"can give {drawn}, which is not valid ({error})"
            ) from None


def _with_the_same_weights(truth: Settings, fitted: Config) -> Settings:
    """Return the settings with θ rescaled, so that in the drawn market clients want the weights that were
    fitted.
    """
    if (truth.market, truth.portfolios) == (fitted.market, fitted.portfolios):
        return truth
    factors, investor, states = (
        _reward_for_risk(truth) / _reward_for_risk(fitted),
        truth.investor,
        truth.market.names,
    )
    if not (factors > 0).all():
        raise SettingError("market", "risk earns no premium there, so no θ gives the fitted weights")
    if isinstance(investor.theta, ThetaRange):
        return truth  # `fit` writes a list, so this Θ is the user's own
    scale = np.array(per_state(investor.scale, states)) * factors / factors[0]
    rescaled = {"scale": dict(zip(states, scale.tolist(), strict=True))} if np.ptp(factors) > 1e-12 else {}
    return changed(truth, "investor", theta=(factors[0] * np.array(investor.theta)).tolist(), **rescaled)


def _reward_for_risk(settings: Settings) -> Floats:
    """Return for each state the mean gained for each unit of dispersion, from the safest portfolio to the
    riskiest.
    """
    ends = build_feasible_set(settings).offer(np.array([0.0, 1.0]))
    return np.asarray((ends.mean[:, 0] - ends.mean[:, -1]) / (ends.dispersion[:, 0] - ends.dispersion[:, -1]))
