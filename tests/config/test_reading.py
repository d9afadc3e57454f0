import contextlib
import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from roboadvise_cli import InputError, InputWarning, load_config, run
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.config.section import dotted_keys
from roboadvise_cli.config.write import json_schema, resolved_yaml
from tests.helpers import BASELINE, ROOT, config_of, problem_of, random_settings, write

LAW = "{mean: 1%, volatility: 5%}"
CLEAN = f"# a café\nname: café\nmarket:\n  states:\n    très calme: {LAW} # one\ninvestor:\n  kappa: 0.1%\n"


def test_the_defaults_are_the_baseline_file():
    assert load_config(BASELINE) == load_config({})


@pytest.mark.parametrize(
    "text", ["0.0008", "8e-4", "8E-4", "0.08%", "0.08 %", ".0008", "'0.08%'", "０.０８％"]
)
def test_spellings_of_a_number(text):
    assert config_of(f"investor: {{kappa: {text}}}").investor.kappa == 0.0008


@pytest.mark.parametrize(("text", "value"), [("1e4", 10_000), ("10_000", 10_000), ("010", 10), ("2.0", 2)])
def test_spellings_of_a_whole_number(text, value):
    simulation = config_of(f"simulation: {{trials: {text}, seed: {text}}}").simulation
    assert simulation.trials == simulation.seed == value


def test_names_stay_text():
    states = ", ".join(f"{name}: {LAW}" for name in ("on", "no", "1", "007", "null"))
    config = config_of(f"market: {{states: {{{states}}}, transitions: {[[0.2] * 5] * 5}, start: 007}}")
    assert config.market.names == ("on", "no", "1", "007", "null")
    assert problem_of(base=config.model_dump()).chain.start[3] == 1
    assert config_of(resolved_yaml(config)) == config


def test_merges_work():
    config = config_of(
        f"market:\n  states:\n    a: &a {LAW}\n    b: {{<<: *a, mean: 2%}}\n  transitions: [[0, 1], [1, 0]]"
    )
    assert (config.market.states["b"].mean, config.market.states["b"].volatility) == (0.02, 0.05)


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(" # one", "\t# one"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("  ", "\u00a0\u00a0"),
        f"---\n{CLEAN}...\n",
        f"```yaml\n{CLEAN}```",
    ],
)
def test_however_it_was_saved(saved):
    assert config_of(saved) == config_of(CLEAN)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("investor:\n  mistakes:\n    r: 1:10", "line 3: investor.mistakes.r: expected a number"),
        ("advisor: {C: yes}", "line 1: advisor.C: expected a number"),
        ("advisor: {C: 2.5}", "whole number"),
        ("advisor:\n  C: 1\n  xi: 1\n  C: 2", "on line 2 and line 4"),
        ("\ninvestor:\n  kapa: 0.1%", "line 3: investor.kapa: unknown key; did you mean kappa"),
        ("advisor: {kappa: 0.1%}", "did you mean investor.kappa"),
        ("investor:\n  kappa: 0,08%", "decimal comma"),
        ("market: {states: {a: {mean: 0,5%, volatility: 3%}}}", "decimal comma"),
        ("sweep: {investor.kappa: [0,04%, 0,08%]}", "decimal comma"),
        ("advisor:\n\tC: 2", "line 2: a tab"),
        ("investor: {kappa: .nan}", "not a finite number"),
        ("investor: {kappa: -.inf}", "not a finite number"),
        ("investor: {kappa: -1%}", "at least 0"),
        ("", "empty"),
        ("# only a comment", "empty"),
        ("[1, 2]", "key: value"),
        ("advisor: {C: 2", "not valid YAML"),
        ("name: !!python/object/apply:os.getcwd []", "tag"),
        ("name: ../x", "cannot be a path"),
        ("models: [robo_adviser]", "did you mean robo_advisor"),
        ("market: {transitions: [[.9, .1, 0], [.1, .7, .3], [0, .2, .7]]}", "transposed"),
        ("market: {transitions: [[.9, .2, 0], [0, 1, 0], [0, 0, 1]]}", "from low sums to 1.1"),
        ("market: {transitions: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}", "no unique stationary distribution"),
        (f"market: {{states: {{a: {LAW}, b: {LAW}}}}}", "transitions: is needed"),
        ("advisor: {C: {low: 1, high: 2}}", "misses the state medium"),
        ("market: {states: {a: {distribution: student_t, mean: 1%, scale: 3%, df: 2}}}", "has no variance"),
        ("investor: {risk: {measure: quantile_deviation, alpha: 1}}", "alpha: must be below 1"),
        ("investor: {risk: {measure: semideviation, p: 0.5}}", "p: must be at least 1"),
        (
            f"portfolios: {{catalogue: {{fund: {{low: {LAW}, high: {LAW}}}}}}}",
            "fund: misses the state medium",
        ),
        ("simulation: {periods: infinite}", "needs a discount"),
        ("investor: {mistakes: {distribution: normal}}", "need sd"),
        ("investor: {fixed_theta: 3.33}", "not in Θ"),
        ("investor: {prior: [1, 2]}", "give 62"),
        ("sweep:\n  advisor.C:\n    - 1\n    - -2", "line 4: sweep.advisor.C.1: must be at least 0"),
        ("sweep: {investor.kapa: [0]}", "did you mean kappa"),
    ],
)
def test_a_bad_config_gets_one_message_and_nothing_is_written(cli, text, words):
    outcome = cli("run", write("bad.yaml", text), status=2)
    assert outcome.err.startswith("error: bad.yaml") and words in outcome.err and outcome.err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["bad.yaml"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("market: {states: {a: {mean: 1%, volatility: 4}}}", "did you mean 4%"),
        ("investor: {kappa: 0.08}", "did you mean 0.08%"),
        ("investor: {mistakes: {sd: 1}}", "no effect without distribution: normal"),
    ],
)
def test_a_doubtful_setting_is_refused_or_normalised(text, words):
    rounded = "sum to" in words or "normalised" in words
    with pytest.warns(InputWarning, match=words) if rounded else pytest.raises(InputError, match=words):
        config_of(text)


def test_rounded_rows_are_normalised_with_a_note():
    with pytest.warns(InputWarning, match="normalised"):
        chain = problem_of({"market.transitions": [[0.333] * 3] * 3}).chain
    assert chain.transitions == pytest.approx(1 / 3, abs=1e-15)


@pytest.mark.parametrize("seed", range(15))
def test_a_config_written_out_reads_back_the_same(seed):
    config = load_config(random_settings(seed))
    assert config_of(resolved_yaml(config)) == config


def test_writing_keeps_the_order_of_the_states():
    assert list(yaml.safe_load(resolved_yaml(load_config({})))["market"]["states"]) == [
        "low",
        "medium",
        "high",
    ]


def test_the_committed_json_schema_is_current_and_tells_good_from_bad():
    assert (ROOT / "docs" / "config.schema.json").read_text(encoding="utf-8") == json_schema()
    validator = jsonschema.Draft202012Validator(json.loads(json_schema()))
    for path in [*(ROOT / "configs").rglob("*.yaml"), *(ROOT / "results").glob("*/config.yaml")]:
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    assert not any(map(validator.is_valid, ({"investor": {"kapa": 1}}, {"advisor": {"C": "many"}})))


SCALARS = [
    "0",
    "1",
    "-1",
    "2.5",
    "1e400",
    "1e-300",
    "999999",
    "5%",
    ".nan",
    "~",
    "yes",
    "low",
    "infinite",
    "continuous",
    "''",
]
WORDS = [
    "min",
    "max",
    "step",
    "low",
    "medium",
    "high",
    "mean",
    "volatility",
    "returns",
    "points",
    "advisor.C",
    "<<",
]
VALUES = st.recursive(
    st.sampled_from(SCALARS),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3).map(
            lambda entries: "{" + ", ".join(f"{key}: {value}" for key, value in entries.items()) + "}"
        )
    ),
    max_leaves=6,
)


@settings(max_examples=300)
@given(
    st.integers(0, 1900),
    st.integers(0, 20),
    st.text("{}[]:,-&*!|>'\"%#?\t\n 01ea.", max_size=8) | st.text(max_size=5),
)
def test_any_text_loads_or_raises_our_own_error(place, length, inserted):
    text = BASELINE.read_text(encoding="utf-8")
    with contextlib.suppress(InputError):
        assert isinstance(config_of(text[:place] + inserted + text[place + length :]), Config)


@settings(max_examples=600)
@given(st.sampled_from(dotted_keys(Settings)), VALUES, st.booleans())
def test_any_value_of_any_key_runs_or_raises_our_own_error(key, value, swept):
    nested = "".join(f"{{{step}: " for step in key.split(".")) + value + "}" * (key.count(".") + 1)
    with contextlib.suppress(InputError):
        config = config_of(f"sweep: {{{key}: [{value}]}}" if swept else nested)
        assert run(config, engine="exact").summary["total"].notna().all()


def test_thirds_written_to_eight_places_get_no_warning(recwarn):
    load_config({"market": {"transitions": [[0.33333333] * 3] * 3}})
    assert not recwarn.list
