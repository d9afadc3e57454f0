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
from roboadvise_cli.cli.main import app
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.section import dotted_keys
from roboadvise_cli.examples import ask_once_a_year
from roboadvise_cli.support import limits
from roboadvise_cli.support.wording import in_basis_points
from tests.helpers import ROOT, config_of, write
from tests.test_imports import MODULES

PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
}
TEXT = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
BLOCKS = {name: re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL) for name, text in TEXT.items()}
TUTORIALS = [name for name in PAGES if "tutorials/" in name]
NUMBER = re.compile(r"\d[\d,]*\.?\d+|\d")


@pytest.fixture
def clone(monkeypatch):
    """Fills the working folder with what the manual's commands read."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    for folder in ("configs", "docs/samples", "results/learning_speed"):
        shutil.copytree(ROOT / folder, folder)


def shell(cli, commands):
    """Returns what the commands print."""
    printed = ""
    for line in commands.splitlines():
        program, *arguments = shlex.split(line.partition(" > ")[0], comments=True)
        if program == "make":  # .ci/run runs what these stand for
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(encoding="utf-8")
        elif line != "source .venv/bin/activate":
            assert program == "roboadvise"
            out = cli(*arguments).out
            assert out
            printed += out
    return printed


def is_excerpt(shown, printed):
    """Returns whether the shown lines were printed, in this order. Numbers may differ a little."""

    def numbers(line):
        return [float(number.replace(",", "")) for number in NUMBER.findall(line)]

    def alike(line, other):
        same_words = NUMBER.sub("0", line).split() == NUMBER.sub("0", other).split()
        return same_words and numbers(line) == pytest.approx(numbers(other), rel=0.05)

    rest = iter(printed.splitlines())
    return all(any(alike(line, other) for other in rest) for line in shown.splitlines() if line != "...")


def test_an_excerpt_with_other_words_numbers_or_order_is_caught():
    printed = "a 1,000\nb 2.5%\nc\n"
    assert is_excerpt("a  1,010\n...\nc", printed)
    assert not any(is_excerpt(shown, printed) for shown in ("a 1,100", "d 2.5%", "c\nb 2.5%"))


@pytest.mark.parametrize("page", TUTORIALS)
def test_a_tutorial_prints_what_it_shows(cli, clone, page, monkeypatch):
    printed = ""
    for language, block in BLOCKS[page]:
        if language == "sh":
            monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
            printed = shell(cli, block)
        elif language == "yaml":
            write(block.split()[1], block)
        else:
            assert is_excerpt(block, printed), f"{block}\nis not in\n{printed}"
    if Path("firm.yaml").exists():
        fitted, shipped = (load_config(path).investor for path in ("firm.yaml", "configs/examples/firm.yaml"))
        assert fitted.change == pytest.approx(shipped.change, rel=0.05) and fitted.theta == shipped.theta


@pytest.mark.slow
@pytest.mark.parametrize("page", [name for name in PAGES if BLOCKS[name] and name not in TUTORIALS])
def test_its_commands_and_examples_work(cli, clone, page):
    names = {}
    for language, block in BLOCKS[page]:
        if file := re.match(r"# (\w+\.(py|yaml))\n", block):
            write(file[1], block)
        elif language == "yaml":
            config_of(block)
        elif language == "python":
            exec(block, names)
        elif language == "sh":
            shell(cli, block)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["", *(one.callback.__name__ for one in app.registered_commands)])
def test_the_example_in_its_help_runs(cli, clone, command):
    example = re.search(r"Example:\n(.*?)\n\n", cli(*command.split(), "--help").out, re.DOTALL)[1]
    assert shell(cli, example)


@pytest.mark.slow
def test_the_python_page_works_in_a_jupyter_kernel(clone, tmp_path):
    cells = [nbformat.v4.new_code_cell(block) for _, block in BLOCKS["docs/reference/python.md"]]
    command = nbformat.v4.new_code_cell(f"!{sys.executable} -m roboadvise_cli tune configs/baseline.yaml")
    notebook = nbformat.v4.new_notebook(cells=[*cells, command])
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


def test_the_first_page_leads_to_every_other():
    linked = {f"docs/{target}" for target in re.findall(r"\]\(([^)#]*)", TEXT["docs/README.md"])}
    assert set(PAGES) - linked == {"README.md", "docs/README.md"}


def test_every_command_is_listed_and_every_page_that_the_code_names_exists():
    for command in app.registered_commands:
        assert f"\n| `{command.callback.__name__}" in TEXT["docs/reference/commands.md"]
    sources = [*MODULES.values(), *(ROOT / "benchmarks").glob("*.py")]
    named = {
        page for path in sources for page in re.findall(r"docs/\S*\.md", path.read_text(encoding="utf-8"))
    }
    assert named and named <= set(PAGES)


def test_the_code_that_it_names_exists():
    text = "".join(TEXT[name] for name in PAGES if re.search("/model|/methods|developing/", name))
    names = re.findall(
        r"`((?:model|engines|advisors|studies|config|runs|results|reading|support|figures)\.[\w.]+)`",
        text,
    )
    assert len(names) > 40 and all(pkgutil.resolve_name(f"roboadvise_cli.{name}") for name in names)


def test_every_key_and_limit_is_described():
    page = TEXT["docs/reference/config.md"]
    described = re.findall(r"`([\w.]+)`", page)
    for key in dotted_keys(Config):
        if key.startswith(("log.", "calibration.")) or (key.count(".") > 1 and ".mistakes." not in key):
            continue  # described with the key above it
        assert any(f"{name}.".startswith(f"{key}.") for name in described) or "assumed_mistakes." in key, key
    for name, value in vars(limits).items():
        if name.isupper():
            assert (f"{value // 10**6} MB" if "BYTES" in name else f" {value:,.0f}") in page, name


@pytest.mark.slow
def test_the_findings_are_what_tune_gives(monkeypatch):
    readme, config = " ".join(TEXT["README.md"].split()), ROOT / "configs/how_often.yaml"
    page = TEXT["docs/explanation/findings.md"]
    monkeypatch.setattr("roboadvise_cli.studies.tune.intervals.CHANGE_FACTORS", (1,))  # all that it shows
    found = {
        reported: tune(load_config(config, {"investor.initiative.after_change": share})).facts
        for reported, share in (("None", 0), ("Half", 0.5), ("95%", 0.95))
    }
    facts = found["None"]
    review, calendar = facts["periodic"], facts["calendar"]
    for row in (facts["never"], review["config"], review, calendar, facts["adaptive"]):
        assert f"| {row['asks']:.1f} | {' | '.join(in_basis_points(row))} |" in page
        assert f"| {row['regret_bp_per_year']:.1f} |" in readme
    assert f"every {calendar['every']} months, and" in readme and review["every"] == calendar["every"]
    assert "from {} to {} months".format(*calendar["near"]) in readme
    for reported, facts in found.items():
        cells = [facts["periodic"], facts["calendar"], *facts["sensitivity"][::2]]
        words = ["once" if one["every"] == 120 else str(one["every"]) for one in cells]
        assert f"| {reported} | {' | '.join(words)} |" in page


def test_the_table_of_what_remembering_earns_is_that_of_the_saved_run():
    saved = ra.load_results(ROOT / "results/remembering").summary["regret_bp_per_year"]
    assert (
        "| {0:.1f} | {2:.1f} |\n| All her answers | {1:.1f} | {3:.1f} |".format(*saved)
        in TEXT["docs/explanation/findings.md"]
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
