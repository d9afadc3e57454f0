import dataclasses
import doctest
import inspect
import pkgutil
import re
import shlex
import shutil
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import roboadvise_cli as ra
from roboadvise_cli import load_config, tune
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.section import dotted_keys
from roboadvise_cli.examples import ask_once_a_year
from roboadvise_cli.support import limits
from roboadvise_cli.support.wording import in_basis_points
from tests.helpers import ROOT, config_of, write

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
TEXT = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
BLOCKS = {name: re.findall(r"```(sh|yaml|python)\n(.*?)```", text, re.DOTALL) for name, text in TEXT.items()}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(name, marks=[] if name == "README.md" else pytest.mark.slow)
        for name in PAGES
        if BLOCKS[name]
    ],
)
def test_its_commands_and_examples_work(cli, page, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for folder in ("configs", "docs/samples"):
        shutil.copytree(ROOT / folder, folder)
    names = {}
    for language, block in BLOCKS[page]:
        if file := re.match(r"# (\w+\.(py|yaml))\n", block):
            write(file[1], block)
        elif language == "yaml":
            config_of(block)
        elif language == "python":
            exec(block, names)
        else:
            for program, *arguments in (shlex.split(line, comments=True) for line in block.splitlines()):
                if program == "make":  # .ci/run runs what these stand for
                    assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(encoding="utf-8")
                else:
                    assert program == "roboadvise" and cli(*arguments).out


@pytest.mark.slow
def test_the_python_page_works_in_a_jupyter_kernel(tmp_path):
    for folder in ("configs", "docs/samples"):
        shutil.copytree(ROOT / folder, folder)
    cells = [nbformat.v4.new_code_cell(block) for _, block in BLOCKS["python.md"]]
    shell = nbformat.v4.new_code_cell(f"!{sys.executable} -m roboadvise_cli tune configs/baseline.yaml")
    notebook = nbformat.v4.new_notebook(cells=[*cells, shell])
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    table, figure, advice = (cell.outputs[-1]["data"] for cell in cells[:3])
    assert "<table" in table["text/html"] and "Robo-advisor" in table["text/html"]
    assert "image/png" in figure and "007" in advice["text/html"]
    assert Path("results/baseline_tune.png").exists()


@pytest.mark.parametrize("page", PAGES)
def test_its_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", TEXT[page]):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_code_that_it_names_exists():
    text = TEXT["model.md"] + TEXT["methods.md"] + TEXT["architecture.md"]
    names = re.findall(
        r"`((?:model|engines|advisors|studies|config|runs|results|reading|support|figures)\.[\w.]+)`",
        text,
    )
    assert len(names) > 40 and all(pkgutil.resolve_name(f"roboadvise_cli.{name}") for name in names)


def test_every_key_and_limit_is_described():
    described = re.findall(r"`([\w.]+)`", TEXT["config.md"])
    for key in dotted_keys(Config):
        assert any(f"{name}.".startswith(f"{key}.") for name in described) or "assumed_mistakes." in key, key
    for name, value in vars(limits).items():
        if name.isupper():
            assert (f"{value // 10**6} MB" if "BYTES" in name else f" {value:,.0f}") in TEXT["config.md"], (
                name
            )


@pytest.mark.slow
def test_the_readmes_findings_are_what_tune_gives(monkeypatch):
    readme, config = TEXT["README.md"], ROOT / "configs/how_often.yaml"
    monkeypatch.setattr("roboadvise_cli.studies.tune.intervals.CHANGE_FACTORS", (1,))  # all that it shows
    found = {
        reported: tune(load_config(config, {"investor.initiative.after_change": share})).facts
        for reported, share in (("None", 0), ("Half", 0.5), ("95%", 0.95))
    }
    facts = found["None"]
    review, calendar = facts["periodic"], facts["calendar"]
    for row in (facts["never"], review["config"], review, calendar, facts["adaptive"]):
        assert f"| {row['asks']:.1f} | {' | '.join(in_basis_points(row))} |" in readme
    assert f"every {calendar['every']} months, and" in readme and review["every"] == calendar["every"]
    assert "from {} to {} months".format(*calendar["near"]) in readme
    for reported, facts in found.items():
        cells = [facts["periodic"], facts["calendar"], *facts["sensitivity"][::2]]
        words = ["once" if one["every"] == 120 else str(one["every"]) for one in cells]
        assert f"| {reported} | {' | '.join(words)} |" in readme


def test_the_table_of_what_remembering_earns_is_that_of_the_saved_run():
    saved = ra.load_results(ROOT / "results/remembering").summary["regret_bp_per_year"]
    assert (
        "| {0:.1f} | {2:.1f} |\n| All her answers | {1:.1f} | {3:.1f} |".format(*saved) in TEXT["advisors.md"]
    )


PUBLIC = {name: value for name in ra.__all__ if callable(value := getattr(ra, name))}
PUBLIC |= {"plot": ra.Results.plot, "ask_once_a_year": ask_once_a_year}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_every_parameter_and_its_example_works(name):
    public, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^([\w*, ]+?)(?: :|$)", text)))
    if dataclasses.is_dataclass(public) or inspect.isfunction(public):
        assert set(inspect.signature(public).parameters) - {"self"} <= set(described)
        assert ("Attributes" if inspect.isclass(public) else "Returns") in described
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert (outcome.attempted or inspect.isclass(public)) and not outcome.failed
