import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import norm

from roboadvise_cli import InputError, frontier, load_config
from roboadvise_cli.support import limits
from roboadvise_cli.support.doubts import accepting
from tests.helpers import ROOT, problem_of, summary_of

EXAMPLE = ROOT / "configs/examples/three_assets.yaml"
FREE = {"min": -10, "max": 10, "invested": {"min": -10, "max": 10}}


def random_market(seed, size=None):
    random = np.random.default_rng(seed)
    size = size or int(random.integers(1, 25))
    months = int(random.choice([size // 2 + 1, 3 * size + 5]))  # with few, the covariance is singular
    returns = random.normal(0, 1, (months, size)) * random.uniform(0.005, 0.07, size) + random.normal(
        0, 0.02, (months, 1)
    )
    names, least = [f"a{index}" for index in range(size)], random.choice([0, 0, -0.3, 0.01], size)
    most = np.where(random.random(size) < 0.1, least, random.uniform(0.1, 1, size))
    floor = min(random.choice([0, 0.5, 1]), most.sum())
    bounds = {"min": dict(zip(names, least, strict=True)), "max": dict(zip(names, most, strict=True))}
    law = {"mean": random.normal(0.006, 0.004, size), "covariance": returns.T @ returns / months}
    return {
        "market": {"assets": names, "states": {"only": law}},
        "portfolios": {"frontier": bounds | {"invested": {"min": floor, "max": 1}}},
    }


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize(
    ("measure", "unit"), [("variance", 1), ("semideviation", 0.05), ("quantile_deviation", 0.3)]
)
@pytest.mark.accepting("no-effect")
def test_no_move_within_the_bounds_would_add_utility(seed, measure, unit):
    settings = random_market(seed)
    investor = {"theta": [unit * value for value in (0, 0.3, 2, 6, 40)], "risk": {"measure": measure}}
    choices, law = problem_of({"investor": investor}, settings).choices, settings["market"]["states"]["only"]
    bounds = settings["portfolios"]["frontier"]
    ends, totals = list(zip(bounds["min"].values(), bounds["max"].values(), strict=True)), bounds["invested"]
    factor = {"semideviation": 0.5**0.5, "quantile_deviation": norm.pdf(norm.ppf(0.05))}.get(measure)
    for theta, weights, dispersion in zip(
        choices.theta, choices.holdings[0], choices.dispersion[0], strict=True
    ):
        variance = max(weights @ law["covariance"] @ weights, 0)
        assert dispersion == pytest.approx(factor * variance**0.5 if factor else variance, abs=1e-8)
        assert totals["min"] - 1e-8 <= weights.sum() <= 1 + 1e-8
        if factor and variance < 1e-10:
            continue  # the volatility has no gradient at zero; the next test covers that
        gradient = (
            law["mean"]
            - 0.002
            - theta * law["covariance"] @ weights * (factor / variance**0.5 if factor else 2)
        )
        # Utility is concave, so the best linear gain bounds what any other holdings could add.
        ones = np.ones(len(weights))
        best = linprog(-1e3 * gradient, [ones, -ones], [1, -totals["min"]], bounds=ends)
        assert -best.fun / 1e3 - gradient @ weights < 1e-7


@pytest.mark.parametrize(
    "investor", [{}, {"theta": {"min": 0.02, "max": 0.4, "step": 0.02}, "risk": {"measure": "semideviation"}}]
)
def test_one_asset_is_the_mix_of_two(investor):
    mix = problem_of({"investor": investor, "portfolios.weights.min": 0})
    states = {
        name: {"mean": [law.mean], "volatility": [law.volatility]}
        for name, law in mix.feasible.market.states.items()
    }
    one = {"investor": investor, "market": {"assets": ["stocks"], "states": states}}
    assert problem_of(base=one).choices.holdings == pytest.approx(mix.choices.holdings, abs=1e-4)
    found, expected = (summary_of(base=base)["regret"] for base in (one, {"investor": investor}))
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)


def test_views_match_bayes_rule_written_the_other_way():
    problem = problem_of({"investor.views.tau": 0.1, "investor.views.beliefs.0.uncertainty": 2}, EXAMPLE)
    plain = problem_of({"investor.views": None}, EXAMPLE).feasible.outlooks
    view, covariance = np.array([0, -1, 1]), plain[0].covariance
    precision = np.linalg.inv(0.1 * covariance) + np.outer(view, view) / (
        noise := 2 * 0.1 * view @ covariance @ view
    )
    calm, storm = problem.feasible.outlooks
    assert calm.mean == pytest.approx(
        np.linalg.solve(precision, np.linalg.solve(0.1 * covariance, plain[0].mean) + view * 0.002 / noise)
    )
    assert calm.covariance == pytest.approx(covariance + np.linalg.inv(precision))
    assert storm.mean == pytest.approx(plain[1].mean) and storm.covariance == pytest.approx(
        1.1 * plain[1].covariance
    )


@accepting("units")  # the published figures are yearly
def published(law, weights, delta, tau, views, covariance):
    names = [f"a{index}" for index in range(len(weights))]
    beliefs = [{"portfolio": dict(zip(names, row, strict=True)), "mean": mean / 100} for row, mean in views]
    equilibrium = {"weights": dict(zip(names, np.divide(weights, 100), strict=True)), "theta": delta / 2}
    investor = {
        "theta": [delta / 2],
        "views": {"tau": tau, "equilibrium": equilibrium, "beliefs": beliefs, "covariance": covariance},
    }
    market = {"assets": names, "risk_free": 0, "states": {"year": {"mean": [0] * len(names), **law}}}
    found = frontier({"market": market, "portfolios": {"frontier": FREE}, "investor": investor}).facts[
        "states"
    ]["year"]
    return [
        100 * np.array(list(by_asset.values()))
        for by_asset in (found["mean"], found["portfolios"][0]["weights"])
    ]


@pytest.mark.parametrize(
    ("count", "means", "weights"),
    [
        (1, [4.3, 7.6, 9.3, 11.0, 4.5, 7.0, 8.1], [1.5, 2.1, -4.0, 35.4, 11.0, -9.5, 58.6]),
        (2, [4.4, 8.7, 9.5, 11.2, 4.6, 7.0, 7.5], [1.5, 41.9, -3.4, 33.6, 11.0, -8.2, 18.8]),
    ],
)
def test_he_and_littermans_tables_4_and_5(count, means, weights):
    law = {
        "volatility": np.divide([16.0, 20.3, 24.8, 27.1, 21.0, 20.0, 18.7], 100),
        "correlation": [
            [1.0, 0.488, 0.478, 0.515, 0.439, 0.512, 0.491],
            [0.488, 1.0, 0.664, 0.655, 0.31, 0.608, 0.779],
            [0.478, 0.664, 1.0, 0.861, 0.355, 0.783, 0.668],
            [0.515, 0.655, 0.861, 1.0, 0.354, 0.777, 0.653],
            [0.439, 0.31, 0.355, 0.354, 1.0, 0.405, 0.306],
            [0.512, 0.608, 0.783, 0.777, 0.405, 1.0, 0.652],
            [0.491, 0.779, 0.668, 0.653, 0.306, 0.652, 1.0],
        ],
    }
    views = [([0, 0, -0.295, 1, 0, -0.705, 0], 5), ([0, 1, 0, 0, 0, 0, -1], 3)]
    found = published(law, [1.6, 2.2, 5.2, 5.5, 11.6, 12.4, 61.5], 2.5, 0.05, views[:count], "posterior")
    assert np.abs(np.subtract(found, [means, weights])).max() < 0.1


def test_idzoreks_table_6():
    covariance = np.divide(
        [
            [1005, 1328, -579, -675, 121, 128, -445, -437],
            [1328, 7277, -1307, -610, -2237, -989, 1442, -1535],
            [-579, -1307, 59852, 27588, 63497, 23036, 32967, 48039],
            [-675, -610, 27588, 29609, 26572, 21465, 20697, 29854],
            [121, -2237, 63497, 26572, 102488, 42744, 39943, 65994],
            [128, -989, 23036, 21465, 42744, 32056, 19881, 32235],
            [-445, 1442, 32967, 20697, 39943, 19881, 28355, 35064],
            [-437, -1535, 48039, 29854, 65994, 32235, 35064, 79958],
        ],
        1e6,
    )
    views = [
        ([0, 0, 0, 0, 0, 0, 1, 0], 5.25),
        ([-1, 1, 0, 0, 0, 0, 0, 0], 0.25),
        ([0, 0, 0.9, -0.9, 0.1, -0.1, 0, 0], 2),
    ]
    found = published(
        {"covariance": covariance},
        [19.34, 26.13, 12.09, 12.09, 1.34, 1.34, 24.18, 3.49],
        3.0658,
        0.025,
        views,
        "prior",
    )
    assert (
        np.abs(
            np.subtract(
                found,
                [
                    [0.07, 0.5, 6.5, 4.32, 7.59, 3.94, 4.93, 6.84],
                    [29.88, 15.59, 9.35, 14.82, 1.04, 1.65, 27.81, 3.49],
                ],
            )
        ).max()
        < 0.1
    )


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"market.states.calm.correlation.0.1": 0.5}, "not symmetric: stocks with bonds is 0.5"),
        (
            {"market.states.calm.correlation": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]},
            "not positive semidefinite",
        ),
        ({"market.states.calm.mean": [0.01, 0.01]}, "mean: has 2 entries for 3 assets"),
        ({"market.states.calm.correlation.1": [0.1, 1]}, "has 2 entries for 3 assets"),
        ({"market.states.calm.correlation": None}, "needs volatility and correlation"),
        ({"portfolios.frontier.max": {"glod": 0.1}}, "no such asset; did you mean gold"),
        ({"investor.views.beliefs.0.states": ["clam"]}, "no such state"),
        ({"portfolios.frontier.min": {"gold": 0.2}}, "the min of gold, 20%, is above its max, 15%"),
        (
            {"portfolios.frontier.min": {"stocks": 0.7, "bonds": 0.4}},
            r"\(stocks 70%, bonds 40%\) sum to 110%, but invested.max",
        ),
        (
            {"portfolios.frontier": {"max": 0.2, "invested": {"min": 1}}},
            "sum to 60%, but invested.min is 100%",
        ),
        ({"portfolios": {"catalogue": {"a": {"holdings": {"silver": 1}}}}}, "no such asset"),
        ({"market.assets": None}, "name them"),
        ({"market.assets": list(map(str, range(limits.ASSETS + 1)))}, "limit of 200"),
    ],
)
def test_bad_input_names_its_cause(overrides, words):
    with pytest.raises(InputError, match=words):
        load_config(EXAMPLE, overrides)


def test_a_view_quoted_by_the_year_is_doubted():
    with pytest.raises(InputError, match="yearly figure"):
        load_config(EXAMPLE, {"investor.views.beliefs.0.mean": "5%"})


def test_a_sweep_solves_it_once_and_at_the_limit():
    settings = load_config(random_market(1, limits.ASSETS), {"investor.theta": [2, 4, 6]})
    one, other = (problem_of({"investor.kappa": kappa}, settings.model_dump()) for kappa in (0, 0.001))
    assert one.choices is other.choices and one.choices.holdings.shape == (1, 3, limits.ASSETS)
