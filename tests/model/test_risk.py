import numpy as np
import pytest
from scipy import integrate, stats

from roboadvise_cli.config.market import ReturnLaw
from roboadvise_cli.config.schema import Risk
from roboadvise_cli.model.returns import build_returns, dispersion

SHARE = 0.6
RISKS = [
    Risk(),
    *(Risk(measure="semideviation", p=p) for p in (1, 2, 3.5)),
    *(Risk(measure="quantile_deviation", alpha=alpha) for alpha in (0.05, 0.5, 0.8)),
]


def by_definition(risk, expect, mean, quantile):
    """`expect(f, kink)` is the mean of f over the portfolio's return."""
    if risk.measure == "variance":
        return expect(lambda x: (x - mean) ** 2, mean)
    if risk.measure == "semideviation":
        return expect(lambda x: max(mean - x, 0) ** risk.p, mean) ** (1 / risk.p)
    level = quantile(risk.alpha)
    return expect(lambda x: max((1 - risk.alpha) * (level - x), risk.alpha * (x - level)), level)


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize(
    ("law", "held"),
    [
        ({"volatility": 0.04}, stats.norm(0.01, 0.04 * SHARE)),
        ({"distribution": "student_t", "df": 6, "scale": 0.03}, stats.t(6, 0.01, 0.03 * SHARE)),
        (
            {"distribution": "student_t", "df": 8, "volatility": 0.04},
            stats.t(8, 0.01, 0.04 * SHARE * 0.75**0.5),
        ),
    ],
)
def test_closed_forms_match_numerical_integration(risk, law, held):
    def expect(function, kink):
        halves = ((-np.inf, kink), (kink, np.inf))
        return sum(
            integrate.quad(lambda x: function(x) * held.pdf(x), *half, epsabs=0, epsrel=1e-10)[0]
            for half in halves
        )

    found = dispersion(risk, build_returns(ReturnLaw(mean=0.02, **law)), np.array([SHARE]))
    assert found[0] == pytest.approx(by_definition(risk, expect, 0.01, held.ppf), rel=1e-8)


@pytest.mark.parametrize("risk", RISKS)
def test_observed_returns_are_equally_likely(risk):
    returns = np.random.default_rng(1).normal(0.01, 0.04, 20)
    held = np.sort(SHARE * returns + 0.001)
    expected = by_definition(
        risk,
        lambda function, _: np.mean([function(x) for x in held]),
        held.mean(),
        lambda alpha: next(x for rank, x in enumerate(held, start=1) if rank / 20 >= alpha),
    )
    assert dispersion(risk, build_returns(ReturnLaw(returns=returns.tolist())), np.array([SHARE]))[
        0
    ] == pytest.approx(expected)
