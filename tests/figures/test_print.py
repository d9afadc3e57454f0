"""Figures and tables for a paper."""

import itertools
import re
import shutil
import subprocess
import warnings
from functools import cache
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import roboadvise_cli as ra
from roboadvise_cli.figures.style import styles_for
from tests.helpers import BASELINE, write

COLUMN = {"size": [3.4, 2.6], "font_size": 8}
MODELS = {"models": ["never", "robo_advisor", "adaptive"], "simulation": {"trials": 200}}
KAPPA = {"investor.kappa": [0, 0.0002, 0.0008, 0.003, 0.006]}
CONFIGS = {
    "yearly": {"sweep": {"investor.mistakes.r": [0, 1, 3]}},
    "totals": {"sweep": KAPPA},
    "regret": MODELS | {"sweep": KAPPA},
    "regret_and_asks": MODELS | {"sweep": KAPPA},
    "heatmap": MODELS | {"sweep": KAPPA | {"advisor.C": [1, 2, 3, 5, 8]}},
    "cumulative_regret": {"simulation": {"by_period": True}},
    "by_investor": MODELS | {"simulation": {"by_investor": True, "trials": 200}},
}


@cache
def results_for(kind):
    return ra.run(CONFIGS[kind] | {"figure": {"kind": kind}})


def drawn_texts(figure, monkeypatch):
    """Those that really reach the page, with their places."""
    found, draw = {}, Text.draw

    def noting(text, renderer):
        if text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer).padded(-1)
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", noting)
    figure.draw_without_rendering()
    return found


@pytest.mark.parametrize("kind", [*CONFIGS, "differences", "winners"])
def test_in_one_column_all_text_is_on_the_page_and_none_overlaps(kind, monkeypatch):
    like = {"differences": "regret", "winners": "heatmap"}.get(kind)
    results = ra.compare(CONFIGS[like], by_point=True) if like else results_for(kind)
    with warnings.catch_warnings(action="error"):
        figure = results.plot(**COLUMN)
    texts = drawn_texts(figure, monkeypatch)
    assert figure.get_size_inches().tolist() == [3.4, 2.6] and min(map(Text.get_size, texts)) == 8
    assert all(figure.bbox.contains(*corner) for box in texts.values() for corner in box.corners())
    assert not [pair for pair in itertools.combinations(texts, 2) if texts[pair[0]].overlaps(texts[pair[1]])]


def test_a_figure_that_cannot_fit_says_so():
    with pytest.warns(ra.InputWarning, match="crowded"):
        results_for("heatmap").plot(size=[1.5, 1.2], font_size=8)


def test_the_title_and_the_footnote_can_go(cli):
    ra.run(MODELS, out="results", plot=False)
    drawings = []
    for flags in ((), ("--set", "figure.title=", "--set", "figure.footnote=false")):
        cli("plot", "--format", "svg", *flags)
        drawings.append(Path("results/baseline/baseline.svg").read_text(encoding="utf-8"))
    assert [[words in one for one in drawings] for words in (">baseline<", "uses neither")] == [
        [True, False]
    ] * 2
    assert "figure.size" in cli("plot", "--set", "figure.size=[3]", status=2).err
    assert not ra.tune(MODELS | {"figure": {"title": ""}}).plot().texts


def test_on_the_callers_axes():
    figure = Figure(figsize=(7, 3))
    left, right = figure.subplots(1, 2)
    assert results_for("regret").plot(ax=right, title="$a$") is figure
    assert not left.lines and len(right.lines) == len(right.get_legend().get_texts()) == 3
    assert figure.axes == [left, right] and not figure.texts and figure.get_figwidth() == 7
    assert right.get_title() == r"\$a\$"
    with pytest.raises(ra.InputError, match="2 panel"):
        results_for("regret_and_asks").plot(ax=left)
    assert not left.lines


def test_a_pdf_has_no_type_3_fonts(cli):
    cli("run", BASELINE, "--no-plot")
    cli("plot", "--format", "pdf")
    results_for("regret").plot().savefig("own.pdf")
    for content in (Path(name).read_bytes() for name in ("own.pdf", "results/baseline/baseline.pdf")):
        assert b"/Type3" not in content and b"/FontFile2" in content


AWKWARD = r"[R&D] 50% of $1_000 #1 {x} ~^\input <κ>"


@pytest.fixture
def latex(cli):
    points = [{"label": AWKWARD, "advisor.C": 2}, {"label": "*plain σ ≈ 4%, C → ∞ «prudent» Łódź"}]
    ra.run({"name": "a_b", "sweep": {"points": points}}, out="results", plot=False)
    cli("report", "--format", "latex")
    return Path("report.tex").read_text(encoding="utf-8")


def test_latex_has_intervals_and_escaped_names(latex):
    row = ra.load_results("results/a_b").summary.iloc[1]
    assert rf"{100 * row['regret']:.3f} $\pm$ {196 * row['regret_std_error']:.3f}" in latex
    assert (
        r"{[}R\&D] 50\% of \$1\_000 \#1 \{x\} \textasciitilde{}\textasciicircum{}\textbackslash{}input"
        in latex
    )
    assert latex.count(r"\toprule") == latex.count(r"\caption{") == latex.count("tab:a-b-")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex on the PATH")
def test_latex_compiles(latex):
    write(
        "paper.tex",
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{report}\end{document}",
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("usetex", [False, True])
def test_on_the_callers_axes_only_our_own_texts_are_escaped(usetex):
    named = ra.run(
        {"models": ["never"], "sweep": {"points": [{"label": "$1_a$"}, {"label": "b", "investor.kappa": 0}]}},
        engine="exact",
    )
    with matplotlib.rc_context({"text.usetex": usetex}):
        left, right = Figure().subplots(1, 2)
        left.set(yscale="log", title=r"$\theta$")
        results_for("regret").plot(ax=left, title=None), named.plot(ax=right)
        hers, ours = (
            [*left.get_yticklabels(), left.text(0, 0, "$x$")],
            [right.xaxis.label, *right.get_yticklabels()],
        )
    assert all(text.get_parse_math() and "\\$" not in text.get_text() for text in hers)
    assert ours[1].get_text() == r"\$1_a\$" and not any(text.get_usetex() for text in ours)


def test_no_two_curves_share_a_marker_or_dashes():
    styles = styles_for(["mine:one", "calendar", "mine:two", "never"])
    assert all(len({style[name] for style in styles}) == 4 for name in ("marker", "linestyle", "color"))


def test_a_sweep_opens_with_points_by_models_and_has_labels_and_no_empty_column():
    results = ra.run({"models": ["calendar", "adaptive"], "simulation": {"trials": 50}, "sweep": KAPPA})
    latex = ra.report(results, format="latex").latex
    assert r"$\kappa$ (\%) & Calendar" in latex.split(r"\midrule")[0] and "exact" not in latex
    assert len(set(re.findall(r"\\label\{(.*)\}", latex))) == latex.count(r"\toprule") == 3
    assert "by year" not in latex and "by year" in ra.report(results, format="latex", by_year=True).latex


def test_a_model_that_the_swept_key_does_not_affect_has_no_starred_copy():
    text = str(
        ra.run({"models": ["never", "robo_advisor"], "sweep": {"advisor.C": [20, 30]}}, engine="exact")
    )
    assert "*" not in text


def test_a_letter_that_pdflatex_lacks_is_named():
    with pytest.warns(ra.InputWarning, match="pdflatex may stop at ę"):
        ra.report(ra.run({"figure.title": "zachęta"}, engine="exact"), format="latex")
