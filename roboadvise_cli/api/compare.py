"""`compare`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from roboadvise_cli.api.result import Frame, Place, Result, files_in, save_files
from roboadvise_cli.config import schema
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.results.comparison_text import by_point_table, comparison_text_table
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.loading import ConfigLike, as_config
from roboadvise_cli.runs.tables import is_swept
from roboadvise_cli.studies.comparison import study
from roboadvise_cli.studies.comparison.entries import groups_of
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.errors import InputError, SettingError
from roboadvise_cli.support.files import check_output_file
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.tabular import table_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """Each model against a reference, as `compare` gives it.

    Attributes
    ----------
    facts : dict
        What the command prints with `--json`.
    rows : DataFrame
        The `regret` of each, its `difference` from the reference with an interval, and a `verdict`. By
        point, it also has the swept keys, and `clear_winner` for a model that surely beats all the others.
    config : loaded config
        The first of those compared, whose `figure` settings apply.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> ra.compare({"models": ["never", "robo_advisor"]}).facts["against"]
    'robo_advisor'
    """

    facts: dict[str, Any]
    rows: Frame = Frame()
    config: schema.Config | None = None

    def _text_tables(self) -> list[TextTable]:
        return [comparison_text_table(self.facts["rows"], self.facts["against"])]

    def _figure_settings(self) -> schema.Page:
        """Its figure by point is one of a sweep, so it also takes the places of the keys."""
        figure = (self.config or schema.Config()).figure
        return figure.model_copy(update=dict(super()._figure_settings()) | {"kind": "auto", "models": None})

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.figures.comparison import draw_comparison

        return draw_comparison(self.facts["rows"], self.facts["against"], settings)


def compare(
    *configs: ConfigLike | list[ConfigLike],
    against: str | None = None,
    by_point: bool = False,
    out: Place | None = None,
    plot: bool = True,
) -> Comparison:
    """Tell which model is better, by playing all of them on the same investors.

    Parameters
    ----------
    *configs : path, mapping or loaded config
        Every model at every point of each of these is compared.
    against : str, optional
        The label of the reference. By default it is the best model that does not know θ.
    by_point : bool, default False
        Compare the models with each other at each point of a sweep, each point having its own reference.
    out : path, optional
        A folder for `<name>_compare.csv`. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.

    Returns
    -------
    Comparison
        Each difference in regret, with intervals that all hold together 95 times in 100.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> sweep = {"models": ["never", "robo_advisor"], "sweep": {"investor.kappa": ["0.02%", "0.5%"]}}
    >>> ra.compare(sweep, against="never", by_point=True).rows[["investor.kappa", "model", "verdict"]]
       investor.kappa         model    verdict
    0          0.0002         never  reference
    1          0.0002  robo_advisor     better
    2          0.0050         never  reference
    3          0.0050  robo_advisor      worse
    """
    given = [
        as_config(one) for some in configs for one in (some if isinstance(some, list | tuple) else [some])
    ]
    groups = groups_of([prepare(config) for config in given], by_point)
    files = files_in(out, f"{given[0].name}_compare", plot)
    for path in files:
        check_output_file(path)
    try:
        with reporting("comparing") as progress:
            rows = study.compare(groups, against, by_point, progress)
    except SettingError as error:
        raise InputError(str(error)) from None
    # A point's own label is headed `point`, since the row has one too.
    table = {
        "point" if key == LABEL else key: cells
        for key, cells in by_point_table(rows).items()
        if is_swept(key)
    }
    table |= {name: cells for name, cells in table_of(rows).items() if name != "point"}
    rows = [row | ({"difference_exact": None} if math.isnan(row["difference_exact"]) else {}) for row in rows]
    reference = None if len(groups) > 1 and against is None else rows[0]["label"]
    result = Comparison({"against": reference, "rows": rows}, table, given[0])
    save_files(result, table, files)
    return result
