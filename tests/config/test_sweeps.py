import pytest

from roboadvise_cli import InputError, load_config
from roboadvise_cli.config.load import parse_assignments
from roboadvise_cli.config.sweep import sweep_points
from tests.helpers import config_of


def swept(text):
    return [tuple(point.swept.values()) for point in sweep_points(config_of(text))]


def test_a_range_has_clean_values_and_both_ends():
    assert swept("sweep: {advisor.xi: {min: 0.1, max: 0.4, step: 0.1}}") == [(0.1,), (0.2,), (0.3,), (0.4,)]


def test_several_keys_give_their_product():
    assert swept("sweep: {advisor.C: [1, 2], investor.kappa: [0, 0.1%]}") == [
        (1, 0),
        (1, 0.001),
        (2, 0),
        (2, 0.001),
    ]


def test_paired_points_go_together_and_multiply_with_lists():
    text = (
        "sweep:\n  points: [{advisor.C: 1, investor.kappa: 0}, {advisor.C: 2}]\n  market.start: [low, high]"
    )
    assert swept(text) == [(1, 0, "low"), (1, 0, "high"), (2, 0.0008, "low"), (2, 0.0008, "high")]


def test_set_reaches_into_defaults():
    assignments = ["market.states.low.mean=0.7%", "advisor.C.high=2", "models=[adaptive]"]
    config = load_config({}, parse_assignments(assignments))
    assert (config.market.states["low"].mean, config.market.states["low"].volatility) == (0.007, 0.03)
    assert config.advisor.C == {"low": 5, "medium": 5, "high": 2} and config.models == ["adaptive"]


def test_set_takes_a_key_out_of_the_sweep():
    (point,) = sweep_points(load_config({"sweep": {"advisor.C": [1, 2]}}, {"advisor.C": 7}))
    assert point.settings.advisor.C == 7


@pytest.mark.parametrize(
    ("assignment", "words"), [("advisor.C", "KEY=VALUE"), ("advisor.c=1", "--set advisor.c.*did you mean C")]
)
def test_a_bad_assignment(assignment, words):
    with pytest.raises(InputError, match=words):
        load_config({}, parse_assignments([assignment]))
