import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import roboadvise_cli as ra
from tests.helpers import ROOT, write

MARKUP = "<script>document.title='ran'</script>"
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# The page goes into frames of each width, since a headless window cannot be as narrow as a phone.
FRAMES = """<body><pre id="seen"></pre>{frames}<script>
onload = () => seen.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {{
  const page = frame.contentDocument;
  page.querySelectorAll("details").forEach(part => part.open = true);
  return {{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth > 0),
    fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
    scripts: page.scripts.length,
    text: page.body.innerText,
  }};
}}));
</script>"""


@pytest.fixture
def page(cli):
    own = {"figure": {"title": MARKUP}, "sweep": {"points": [{"label": MARKUP}]}}
    cli("run", ROOT / "configs/learning_speed.yaml", write("own.yaml", json.dumps(own)), "--no-plot")
    cli("report")
    return Path("report.html").read_text(encoding="utf-8")


def test_the_page_has_intervals_exact_values_claims_and_escaped_names(page):
    assert re.search(r"40\.\d{3}% ± 0\.1\d\d</td><td [^>]*>40\.775%", page)
    assert page.count("Do the paper's claims hold?") == 1 and "94.7%" in page
    assert "<script" not in page and "&lt;script&gt;" in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))


def test_its_own_instructions_rerun_it(page, cli):
    settings, command = map(html.unescape, re.findall(r"<pre>(.*?)</pre>", page, re.DOTALL)[:2])
    write(command.split()[2], settings)
    cli(*command.split()[1:], "--out", "again", "--no-plot")
    assert (
        Path("again/learning_speed/yearly.csv").read_bytes()
        == Path("results/learning_speed/yearly.csv").read_bytes()
    )


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome on the PATH")
def test_in_a_browser_at_desktop_and_phone_width(page, tmp_path):
    frames = "".join(
        f'<iframe width="{width}" srcdoc="{html.escape(page)}"></iframe>' for width in (1280, 360)
    )
    holder = write("frames.html", '<meta charset="utf-8">' + FRAMES.format(frames=frames))
    quiet = (
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--no-first-run",
    )
    command = [BROWSER, "--headless", "--disable-gpu", *quiet, f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium will not start as root without it
    done = subprocess.run(
        [*command, "--dump-dom", holder.resolve().as_uri()], capture_output=True, text=True, timeout=180
    )
    views = json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', done.stdout, re.DOTALL)[1]))
    assert len(views) == 2
    for view in views:
        assert (view["overflow"], view["images"], view["fetched"], view["scripts"]) == (0, [True, True], 0, 0)
        assert MARKUP in view["text"] and "How to rerun" in view["text"]


@pytest.mark.filterwarnings("ignore::roboadvise_cli.InputWarning")
def test_every_study_is_reported_alike_from_python_and_from_what_it_saved(cli):
    small, samples = {"simulation": {"trials": 50, "periods": 24}}, ROOT / "docs/samples"
    market = ra.calibrate(samples / "made_up_prices.csv", 1, out="results/market.yaml")
    made = [
        ra.tune(small, out="results"),
        ra.fit(
            market.config,
            pd.read_csv(samples / "made_up_choices.csv", skiprows=2)[:500],
            out="results/firm.yaml",
        ),
        ra.compare(small, out="results"),
        ra.trace(small, out="results"),
        market,
        ra.frontier(ROOT / "configs/examples/three_assets.yaml", out="results"),
    ]

    def tables(results):
        return re.findall(r"(?s)begin\{tabular\}.*?end\{tabular\}", ra.report(results, format="latex").latex)

    assert tables("results") == tables(made) and tables("results/firm.yaml") == tables(made[1])
    assert ra.report([*made, ra.bounds({"investor": {"theta": [3, 4, 5]}})]).html.count("<img") == 7
    assert (
        cli("plot", "results/baseline_compare.csv", "--format", "pdf").out
        == "Wrote results/baseline_compare.pdf\n"
    )
    write("results/baseline_trace.json", Path("results/baseline_trace.json").read_bytes()[:900])
    assert "baseline_trace.json: this record is damaged" in cli("report", status=2).err
