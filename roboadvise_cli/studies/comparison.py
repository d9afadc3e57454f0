"""Is one advisor better than another? Regrets are compared trial by trial, on the same investors."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.registry import short_name
from roboadvise_cli.config.labels import point_label
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.layout import DISCOUNTED_ASKS, REGRET
from roboadvise_cli.engines.monte_carlo import loop_batch_size
from roboadvise_cli.engines.simulation import Played, Simulation
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.runs.executor import usable_cores
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.runs.tables import cell_of
from roboadvise_cli.support import limits
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError, NoExactValueError, listed, quoted, suggest, warn
from roboadvise_cli.support.progress import Progress
from roboadvise_cli.support.tabular import Table, table_of

_MISSED = 0.05  # the chance that any of the intervals misses
_SAME = 1e-13
# What decides who the investors are, and what happens to them.
_DRAWN_FROM = {
    "simulation": {"seed", "periods", "discount"},
    "market": {"transitions", "start"},
    "investor": {"theta", "prior", "fixed_theta", "shared", "scale", "change"},
}


@dataclass(frozen=True)
class Entry:
    label: str
    where: str  # the label less the model
    advisor: Description
    settings: Settings


def entries_of(experiments: list[Experiment]) -> list[Entry]:
    """Each model at each point of each config, labelled by what tells it from the others."""
    names = [experiment.config.name for experiment in experiments]
    models = {
        name for experiment in experiments for point in experiment.points for name in point.settings.models
    }
    entries: list[Entry] = []
    for number, experiment in enumerate(experiments):
        name = names[number] + (f" {number + 1}" if names.count(names[number]) > 1 else "")
        for point in experiment.points:
            swept = {key: cell_of(value) for key, value in point.swept.items() if key != "models"}
            named = {
                key: value for key, value in swept.items() if key == LABEL or key in experiment.config.sweep
            }
            where = _joined(name if len(names) > 1 else "", point_label(named if LABEL in swept else swept))
            for model in point.settings.models:
                label = where if where and len(models) == 1 else _joined(where, short_name(model, models))
                entries.append(Entry(label, where, experiment.advisor(model), point.settings))
    if not 2 <= len(entries) <= limits.COMPARED:
        raise InputError(
            f"compare needs from 2 to the limit of {limits.COMPARED} models or points, "
            f"and has {len(entries):,}"
        )
    return entries


def compare(entries: list[Entry], against: str | None, progress: Progress) -> Table:
    """A row for each entry: the reference first, and then by regret."""
    from scipy.special import stdtrit

    named = None if against is None else _find(entries, against)
    trials = min(entry.settings.simulation.trials for entry in entries)
    if trials < 2:
        raise InputError("compare needs at least 2 trials; raise simulation.trials")
    means, products, ask_costs = _moments(entries, trials, progress)
    order = sorted(range(len(entries)), key=lambda one: (entries[one].advisor.clairvoyant, means[one]))
    reference = order[0] if named is None else named
    # A best that was picked from the data could have been any of them, so every pair counts.
    tests = (len(entries) - 1) * (len(entries) / 2 if named is None else 1)
    width = float(stdtrit(trials - 1, 1 - _MISSED / 2 / tests))
    squares = (products.diagonal() + products[reference, reference] - 2 * products[reference]).clip(0)
    errors = np.sqrt(squares / (trials - 1) / trials)
    exact = np.array([_exact_regret(entry) for entry in entries])
    unpaired = [_unpaired_by(entry.settings, entries[reference].settings) for entry in entries]
    _warn_of_unpaired(entries, unpaired, entries[reference])
    rows = []
    for one in [reference, *(one for one in order if one != reference)]:
        difference = float(means[one] - means[reference])
        half_width = width * float(errors[one])
        rows.append(
            {
                "label": entries[one].label,
                "model": entries[one].advisor.name,
                "regret": float(means[one]),
                "difference": difference,
                "difference_std_error": float(errors[one]),
                "difference_low": difference - half_width,
                "difference_high": difference + half_width,
                "difference_exact": float(exact[one] - exact[reference]),
                "verdict": "reference" if one == reference else _verdict(difference, half_width),
                "paired": not unpaired[one],
                "trials": trials,
                "regret_bp_per_year": float(means[one])
                * build_problem(entries[one].settings).horizon.bp_per_year,
                "ask_cost": float(ask_costs[one]),
            }
        )
    return table_of(rows)


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _find(entries: list[Entry], wanted: str) -> int:
    def squeezed(text: str) -> str:
        return text.replace(" ", "").casefold()

    learners = [entry for entry in entries if not entry.advisor.clairvoyant]
    for found in (
        [entry for entry in entries if squeezed(entry.label) == squeezed(wanted)],
        [entry for entry in entries if entry.advisor.name == wanted],
        [entry for entry in learners if squeezed(entry.where) == squeezed(wanted)],
    ):
        if len(found) == 1:
            return next(number for number, entry in enumerate(entries) if entry is found[0])
        if found:
            raise InputError(
                f"--against {quoted(wanted)} fits several; use one of: "
                f"{listed(map(repr, (one.label for one in found)))}"
            )
    raise InputError(
        f"--against: nothing is labelled {quoted(wanted)}; {suggest(wanted, (one.label for one in entries))}"
    )


def _verdict(difference: float, half_width: float) -> str:
    if abs(difference) < _SAME and half_width < 1e-9:
        return "the same"
    return "unclear" if abs(difference) <= half_width else "worse" if difference > 0 else "better"


def _unpaired_by(settings: Settings, reference: Settings) -> list[str]:
    own, other = (one.model_dump(include=_DRAWN_FROM) for one in (settings, reference))
    return [
        f"{section}.{key}"
        for section, values in own.items()
        for key in values
        if values[key] != other[section][key]
    ]


def _warn_of_unpaired(entries: list[Entry], unpaired: list[list[str]], reference: Entry) -> None:
    if causes := {key for keys in unpaired for key in keys}:
        others = listed((entry.label for entry, keys in zip(entries, unpaired, strict=True) if keys), most=3)
        warn(
            f"{others} cannot be paired with {reference.label}: they differ in {listed(sorted(causes))}, "
            "and so meet other investors. The intervals still hold, but they compare the settings as well "
            "as the advisors"
        )


def _exact_regret(entry: Entry) -> float:
    with suppress(NoExactValueError):
        return float(exact_values(entry.advisor.build(entry.settings))[REGRET])
    return np.nan


def _moments(entries: list[Entry], trials: int, progress: Progress) -> tuple[Floats, Floats, Floats]:
    """The mean regrets, the sums of products of their deviations, and the part of each mean that is κ."""
    means, asks = np.zeros((2, len(entries)))
    products = np.zeros((len(entries),) * 2)
    done = 0
    for batch in _batches(entries, trials):
        regrets = np.array([played.regrets for played in batch])
        count, own = regrets.shape[1], regrets.mean(axis=1)
        deviations = regrets - own[:, None]
        shift = own - means
        share = count / (done + count)
        products += np.einsum("at,bt->ab", deviations, deviations) + np.outer(shift, shift) * done * share
        means += shift * share
        asks += ([played.moments.mean[0, DISCOUNTED_ASKS] for played in batch] - asks) * share
        done += count
        progress(done, trials)
    return means, products, asks * [entry.settings.investor.kappa for entry in entries]


def _batches(entries: list[Entry], trials: int) -> Iterator[list[Played]]:
    simulations = [
        Simulation(one.advisor.build(one.settings), one.settings.simulation.seed) for one in entries
    ]
    size = min(loop_batch_size(entry.settings) for entry in entries)
    with ThreadPoolExecutor(usable_cores()) as pool:
        for first in range(0, trials, size):
            futures = [pool.submit(one.play, first, min(size, trials - first)) for one in simulations]
            yield [future.result() for future in futures]
