"""`bounds` and `tune`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roboadvise_cli.cli.options import AsJson, Assignments, ConfigFile, NoPlot, load_point
from roboadvise_cli.cli.output import print_json, print_table, tell
from roboadvise_cli.errors import listed, warn
from roboadvise_cli.labels import number, percent

if TYPE_CHECKING:
    from roboadvise_cli.analysis.bounds import Bounds


def bounds(
    config: ConfigFile,
    assignments: Assignments = None,
    delta: Annotated[float, typer.Option(metavar="D", help="δ, the chance of failure allowed.")] = 0.05,
    epsilon: Annotated[
        float, typer.Option(metavar="E", help="ε, the theorems' tolerance in total reward.")
    ] = 0.01,
    as_json: AsJson = False,
) -> None:
    """How many asks pin θ down: the paper's bounds, and the true number.

    \b
    Example:
      roboadvise bounds mine.yaml --delta 0.05
    """
    settings = load_point(config, assignments)
    from roboadvise_cli.analysis.bounds import find_bounds
    from roboadvise_cli.model.problem import build_problem

    with settings.source.locating():
        found = find_bounds(build_problem(settings), delta, epsilon)
    if settings.advisor.xi is not None and not settings.investor.continuous:
        warn("the bounds are for rounding to Θ itself, so advisor.xi is left aside")
    for name, state in found.states.items():
        if state.why_no_exact:
            warn(f"no exact number for {name}: {state.why_no_exact}")
    if as_json:
        print_json(asdict(found))
    else:
        _print_bounds(found, settings.simulation.periods_per_year)


def tune(
    config: ConfigFile,
    assignments: Assignments = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the plot goes.")] = Path("results"),
    no_plot: NoPlot = False,
    as_json: AsJson = False,
) -> None:
    """Find the C with the least regret, for all states and for each.

    \b
    Example:
      roboadvise tune mine.yaml --set investor.kappa=0.02%
    """
    settings = load_point(config, assignments)
    from roboadvise_cli.analysis import tuning
    from roboadvise_cli.files import check_output_file, write_drawing
    from roboadvise_cli.model.problem import build_problem, warn_of_shared_choices

    picture = out / f"{settings.name}_tune.png"
    if not no_plot:
        check_output_file(picture)
    problem = build_problem(settings)
    warn_of_shared_choices(problem, settings.source)
    with settings.source.locating():
        found = tuning.tune(problem)
    names = problem.chain.names
    results = {
        "the config's own": (dict(zip(names, problem.C, strict=True)), found.own_regret),
        "best single": (dict.fromkeys(names, found.best), found.regret),
        "best by state": (dict(zip(names, found.best_by_state, strict=True)), found.regret_by_state),
    }
    if as_json:
        own, single, by_state = (
            {"C": counts, "regret": regret, "saving_bp_per_year": found.saving(regret)}
            for counts, regret in results.values()
        )
        print_json(single | {"C": found.best, "by_state": by_state, "config": own})
    else:
        print(f"{settings.name}: exact total regret of Algorithm 1")
        rows = [
            [title, _counts(counts), percent(regret, 4), number(found.saving(regret))]
            for title, (counts, regret) in results.items()
        ]
        print_table(["", "C", "regret", "saving (basis points a year)"], rows, text_columns=2)
    if not no_plot:
        from roboadvise_cli.figures.studies import draw_tuning
        from roboadvise_cli.figures.style import render

        write_drawing(picture, render(lambda: draw_tuning(settings.name, names, found), "png"))
        (tell if as_json else print)(f"Wrote {picture}")


def _counts(by_state: dict[str, int]) -> str:
    values = set(by_state.values())
    return (
        str(*values)
        if len(values) == 1
        else listed((f"{name} {count}" for name, count in by_state.items()), 100)
    )


def _print_bounds(found: "Bounds", periods_per_year: int) -> None:
    each = found.delta / len(found.states)
    print(f"Asks until θ is found, but for a chance of δ/|S| = {each * 100:.3g}% in each state")
    rows = [
        [
            name,
            *(number(asks, 0) for asks in (state.chebyshev, state.hoeffding, state.hoeffding_as_printed)),
            percent(state.failure_as_printed, 2),
            number(state.exact, 0),
            number(state.expected_periods, 0),
            number(state.expected_periods and state.expected_periods / periods_per_year, 1),
        ]
        for name, state in found.states.items()
    ]
    print_table(
        ["state", "Chebyshev", "Hoeffding", "as printed", "which fails", "exact", "periods", "years"], rows
    )
    print("The paper prints Hoeffding's bound with R where its proof needs R².")
    print("Periods and years are the expected time to collect the exact number.\n")
    print("Steps that are not near-optimal: each theorem's leading term, which holds up to a constant")
    print(f"  with ε = {found.epsilon:g}, r_max = {found.r_max:.4g} and {found.asks:,} asks in all")
    for title, steps, need in (
        ("Theorem 4.1, finite horizon", found.finite_horizon_steps, "a finite number of periods"),
        ("Theorem C.1, infinite horizon", found.infinite_horizon_steps, "simulation.discount below 1"),
    ):
        print(f"  {title}: {f'needs {need}' if steps is None else f'{steps:.3g}'}")
