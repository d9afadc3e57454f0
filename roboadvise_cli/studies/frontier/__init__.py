"""`frontier`, which finds the holdings that each θ chooses among several assets."""

from pathlib import Path

from roboadvise_cli.studies.flags import (
    AsJson,
    Assignments,
    ConfigFile,
    NoPlot,
    StudyOut,
    load,
    show,
)
from roboadvise_cli.support.doubts import Check, accepting


def frontier(
    config: ConfigFile,
    assignments: Assignments = None,
    out: StudyOut = Path("results"),
    no_plot: NoPlot = False,
    as_json: AsJson = False,
) -> None:
    """Show each state's frontier, and the holdings across θ.

    \b
    Example:
      roboadvise frontier configs/examples/three_assets.yaml
    """
    with accepting([Check.NO_EFFECT]):  # her mistakes play no part here
        loaded = load(config, assignments)
    from roboadvise_cli.results.record import files_in
    from roboadvise_cli.studies.frontier import study

    show(
        study.frontier(loaded, out=out, plot=not no_plot),
        as_json,
        *files_in(out, f"{loaded.name}_frontier", not no_plot),
    )
