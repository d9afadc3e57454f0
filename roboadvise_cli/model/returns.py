"""Laws of one period's return, and the risk measures: the dispersion that θ multiplies."""

import math
from dataclasses import dataclass

import numpy as np

from roboadvise_cli.config.market import ReturnLaw
from roboadvise_cli.config.schema import Risk
from roboadvise_cli.support.arrays import Floats


@dataclass(frozen=True)
class Normal:
    mean: float
    volatility: float

    def quantile(self, probability: Floats) -> Floats:
        from scipy.special import ndtri

        return np.asarray(self.mean + self.volatility * ndtri(probability))

    def variance(self) -> float:
        return self.volatility**2

    def semideviation(self, p: float) -> float:
        return self.volatility * math.exp((p / 2 * math.log(2) + _log_half_moment(p)) / p)

    def quantile_deviation(self, alpha: float) -> float:
        from scipy.stats import norm

        return self.volatility * float(norm.pdf(norm.ppf(alpha)))

    def log_density(self, returns: Floats) -> Floats:
        volatility = max(self.volatility, 1e-9)
        return -0.5 * ((returns - self.mean) / volatility) ** 2 - math.log(
            volatility * math.sqrt(2 * math.pi)
        )


@dataclass(frozen=True)
class StudentT:
    mean: float
    scale: float
    df: float

    def quantile(self, probability: Floats) -> Floats:
        from scipy.special import stdtrit

        return np.asarray(self.mean + self.scale * stdtrit(self.df, probability))

    def variance(self) -> float:
        return self.scale**2 * self.df / (self.df - 2)

    def semideviation(self, p: float) -> float:
        tails = p / 2 * math.log(self.df) + math.lgamma((self.df - p) / 2) - math.lgamma(self.df / 2)
        return self.scale * math.exp((tails + _log_half_moment(p)) / p)

    def quantile_deviation(self, alpha: float) -> float:
        from scipy.stats import t

        quantile = float(t.ppf(alpha, self.df))
        return self.scale * (self.df + quantile * quantile) / (self.df - 1) * float(t.pdf(quantile, self.df))

    def log_density(self, returns: Floats) -> Floats:
        from scipy.stats import t

        return np.asarray(t.logpdf(returns, self.df, self.mean, max(self.scale, 1e-9)))


@dataclass(frozen=True)
class Observed:
    """The law of a list of observed returns.

    Each listed return is equally likely, so moments divide by n.
    """

    returns: Floats

    @property
    def mean(self) -> float:
        return float(self.returns.mean())

    def quantile(self, probability: Floats) -> Floats:
        return np.quantile(self.returns, probability, method="inverted_cdf")

    def variance(self) -> float:
        return float(self.returns.var())

    def semideviation(self, p: float) -> float:
        shortfall = np.maximum(self.mean - self.returns, 0)
        worst = shortfall.max()  # scaled by it, a high power cannot underflow
        return float(worst * np.mean((shortfall / worst) ** p) ** (1 / p)) if worst else 0.0

    def quantile_deviation(self, alpha: float) -> float:
        excess = self.returns - np.quantile(self.returns, alpha, method="inverted_cdf")
        return float(np.maximum((alpha - 1) * excess, alpha * excess).mean())

    def log_density(self, returns: Floats) -> Floats:
        # A list has no density; the normal with its moments stands in.
        return Normal(self.mean, math.sqrt(self.variance())).log_density(returns)


Returns = Normal | StudentT | Observed


def build_returns(law: ReturnLaw) -> Returns:
    if law.returns is not None:
        return Observed(np.array(law.returns))
    assert law.mean is not None
    if law.df is None:
        return Normal(law.mean, law.volatility or 0.0)
    if law.volatility is not None:
        return StudentT(law.mean, law.volatility * math.sqrt((law.df - 2) / law.df), law.df)
    return StudentT(law.mean, law.scale or 0.0, law.df)


def _log_half_moment(p: float) -> float:
    """Return the log of Γ((p + 1) / 2) / (2 √π), a factor of both laws' lower partial moments."""
    return math.lgamma((p + 1) / 2) - math.log(2 * math.sqrt(math.pi))


def dispersion(risk: Risk, returns: Returns, shares: Floats) -> Floats:
    """Return the dispersion of each share of wealth held in these returns, with the rest held safe."""
    match risk.measure:
        case "variance":
            return shares**2 * returns.variance()
        case "semideviation":
            return shares * returns.semideviation(risk.p)
        case "quantile_deviation":
            return shares * returns.quantile_deviation(risk.alpha)
