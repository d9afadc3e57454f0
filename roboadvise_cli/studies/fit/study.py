"""Fit the investor to all the clients, and score the method on clients whom it has not seen."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from roboadvise_cli.model.offer import Offer
from roboadvise_cli.studies.fit.baselines import baselines
from roboadvise_cli.studies.fit.likelihood import Likelihood
from roboadvise_cli.studies.fit.parameters import Parameters
from roboadvise_cli.studies.fit.prediction import as_written, predictions
from roboadvise_cli.studies.fit.rate import Change, measure_change
from roboadvise_cli.studies.fit.sample import Sample, in_two_halves
from roboadvise_cli.studies.fit.selection import select
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.progress import Progress


@dataclass(frozen=True)
class Fitted:
    parameters: Parameters
    change: Change
    log_likelihood: float
    sample: Sample  # the rows that were used
    # For each answer but a client's first: actual, predicted, low, high, and the baselines.
    held_out: dict[str, Floats]


def fit_investor(
    everyone: Sample, offer: Offer, periods_per_year: int, seed: int, progress: Progress
) -> Fitted:
    sample, second = in_two_halves(everyone, seed)
    whole, *halves = (
        Likelihood(one, offer, periods_per_year)
        for one in (sample, sample.only(~second), sample.only(second))
    )
    with ThreadPoolExecutor(1) as pool:
        scoring = [pool.submit(held_out, known, tested) for known, tested in (halves, halves[::-1])]
        best = select(whole)
        progress(2, 4)
        change = measure_change(whole, best, periods_per_year)
        progress(3, 4)
        parts = [future.result() for future in scoring]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    written = as_written(whole, best.parameters)
    return Fitted(written, change, float(whole.taken_literally().predict(written)[1].sum()), sample, columns)


def held_out(known: Likelihood, tested: Likelihood) -> dict[str, Floats]:
    """The parts of the model, its estimates and the baselines all come from the known clients alone."""
    parameters, sample = as_written(known, select(known).parameters), tested.sample
    found = predictions(tested.taken_literally(), parameters)
    columns = {"actual": sample.risk, "predicted": found[0], "low": found[1], "high": found[2]}
    columns |= baselines(known.sample, sample, len(tested.offer.levels))
    return {name: values[sample.earlier > 0] for name, values in columns.items()}
