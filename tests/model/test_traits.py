import pytest

import roboadvise_cli as ra
from roboadvise_cli.advisors.registry import BUILT_IN, describe
from roboadvise_cli.config.schema import PAPER_MODELS, Investor
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.monte_carlo import suits_kernel
from roboadvise_cli.support.errors import NoExactValueError


class Moody(Investor):
    mood: float = 0.0


def config(mood, *models):
    loaded = ra.load_config({"models": list(models or PAPER_MODELS)})
    return loaded.model_copy(update={"investor": Moody(mood=mood)})


def test_the_fast_path_leaves_a_trait_that_it_does_not_know_to_the_loop():
    assert [suits_kernel(config(mood)) for mood in (0, 0.5)] == [True, False]


@pytest.mark.parametrize("model", [name for name, one in BUILT_IN.items() if one.exact and name != "optimal"])
def test_no_exact_value_takes_a_trait_that_it_does_not_know(model):
    assert exact_values(describe(model).build(config(0)))[0] > 0
    with pytest.raises(NoExactValueError, match=r"investor\.mood"):
        exact_values(describe(model).build(config(0.5)))


def test_optimal_and_bounds_refuse_a_trait_that_they_do_not_know():
    with pytest.raises(ra.InputError, match=r"optimal does not apply.*investor\.mood"):
        describe("optimal").build(config(0.5)).check()
    with pytest.raises(ra.InputError, match=r"investor\.mood: the bounds"):
        ra.bounds(config(0.5))
