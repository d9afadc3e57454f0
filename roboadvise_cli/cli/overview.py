"""Word what `check` says of a config."""

import textwrap
from collections.abc import Iterator

import numpy as np

from roboadvise_cli.config.assumed import believers
from roboadvise_cli.config.entries import advisors_by_name
from roboadvise_cli.config.labels import point_label
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.problem import Problem, build_problem, describe_shared_choices, mistakes_sd
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.support.errors import listed
from roboadvise_cli.support.wording import TextTable, evenly_spaced, percent

_THETA_SHOWN = 7
_RUNS_SHOWN = 12


def overview(experiment: Experiment) -> Iterator[str]:
    """Yield the lines that describe an experiment."""
    config, point = experiment.config, experiment.points[0]
    settings, problem = point.settings, build_problem(point.settings)
    simulation, theta = settings.simulation, problem.population.theta
    yield (f"{config.source} is valid: the experiment {config.name}")
    if point.swept:
        yield (f"  Sweep: {len(experiment.points):,} points. Shown here: {point_label(point.swept)}")
    horizon = (
        f"infinite (cut at {simulation.length:,} periods)"
        if problem.horizon.infinite
        else f"{simulation.length:,} periods"
    )
    yield (f"  Models: {listed(advisors_by_name(settings))}")
    yield (
        f"  Horizon: {horizon}, discount {simulation.discount:g}; {simulation.trials:,} trials, "
        f"seed {simulation.seed}"
    )
    size = "any value" if theta.continuous else f"{len(theta.values):,} values"
    investor = settings.investor
    risk = investor.risk.measure
    law = " and ".join(dict.fromkeys(kind.distribution for kind in investor.mistakes_by_kind))
    yield (
        f"  Investor: θ {size} from {theta.low:g} to {theta.high:g}; κ {problem.kappa * 100:g}%; "
        f"{law} mistakes; {risk}"
    )
    if (real := mistakes_sd(problem)) is not None:
        yield f"  Mistakes: within the ends of Θ, their standard deviation is {real:.2g}"
    drift = (
        f"changes with a chance of {investor.change * 100:g}% a period"
        if investor.change
        else "never changes"
    )
    kinds = f"; {len(investor.kinds)} kinds of people" if investor.kinds else ""
    yield f"  Profile: {'one θ for all states' if investor.shared else 'a θ for each state'}; {drift}{kinds}"
    if len(offered := problem.offer.weights):
        yield f"  Question: {len(offered):,} weights, from {offered.min():.0%} to {offered.max():.0%}"
    if investor.inertia:
        yield f"  Inertia: she repeats her previous answer with a chance of {investor.inertia * 100:g}%"
    if investor.own:
        yield f"  She is your own investor, {investor.own}. The advisors believe the settings above"
    if investor.response < 1:
        spread = f", give or take {investor.response_sd * 100:g}% between clients" * bool(
            investor.response_sd
        )
        yield f"  Response: she answers an ask with a chance of {investor.response * 100:g}%{spread}"
    if "initiative" in problem.traits:
        after_change, otherwise = (f"{chance * 100:g}%" for _, chance in investor.initiative)
        yield (
            f"  Initiative: she reports {after_change} of her changes, "
            f"and comes forward in {otherwise} of periods anyway"
        )
    for who in believers(settings):
        yield (
            f"  The {who} assumes another market, "
            f"which differs in {listed(getattr(settings, who).assumed_market)}"
        )
    if problem.hidden:
        yield "  The advisor sees the returns, and not the state"
    if problem.discretion != "full":
        held = "never more risk than" if problem.discretion == "safer" else "just"
        yield f"  Discretion: she holds {held} her latest answer"
    yield from _states(problem, per_state(settings.advisor.C, problem.chain.names))
    shared = describe_shared_choices(problem)
    verdict = f"fails: {shared}" if shared else "holds: the choice is invertible in every state"
    yield (f"  Assumption 3.1 {verdict}.")


def _states(problem: Problem, counts: tuple[int, ...]) -> Iterator[str]:
    choices, names = problem.choices, problem.chain.names
    rows = [[names[s], percent(problem.chain.start[s], 1), str(counts[s])] for s in problem.states]
    shown = evenly_spaced(range(len(choices.theta)), _THETA_SHOWN)
    for state, row in enumerate(rows):
        row += [choices.label(state, index) for index in shown]
    headings = ["state", "at start", "C", *(f"θ = {choices.theta[index]:.4g}" for index in shown)]
    note = "As a share of the frontier's greatest volatility; `roboadvise frontier` shows the holdings."
    title = "Each state, and the portfolio chosen across Θ:"
    table = TextTable(headings, rows, title=title, note=note if problem.feasible.portfolios.frontier else "")
    yield textwrap.indent(table.text(), "  ")
    for state in problem.states if choices.names else choices.shared_ranges:
        firsts = np.unique(choices.first_alike[state])
        ranges = (
            f"{choices.label(state, first)} for θ {choices.theta[first]:.6g}"
            + f" to {choices.theta[end]:.6g}" * bool(end > first)
            for first, end in zip(firsts, choices.last_alike[state, firsts], strict=True)
            if choices.names or end > first
        )
        yield f"  In {names[state]}: {listed(ranges, _RUNS_SHOWN)}"
