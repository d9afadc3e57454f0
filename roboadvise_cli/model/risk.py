"""The risk measures: the dispersion that θ multiplies."""

from roboadvise_cli.config.schema import Risk
from roboadvise_cli.model.returns import Returns
from roboadvise_cli.support.arrays import Floats


def dispersion(risk: Risk, returns: Returns, shares: Floats) -> Floats:
    """The dispersion of each share of wealth held in these returns, with the rest held safe."""
    match risk.measure:
        case "variance":
            return shares**2 * returns.variance()
        case "semideviation":
            return shares * returns.semideviation(risk.p)
        case "quantile_deviation":
            return shares * returns.quantile_deviation(risk.alpha)
