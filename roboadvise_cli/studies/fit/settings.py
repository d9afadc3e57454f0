"""A fitted investor, as a config."""

from typing import Any

from roboadvise_cli.advisors import optimal, periodic
from roboadvise_cli.advisors.adaptive import advisor as adaptive
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.write import changed_settings
from roboadvise_cli.studies.fit.likelihood import People
from roboadvise_cli.support.arrays import Floats


def investor_settings(people: People, theta: Floats, states: tuple[str, ...]) -> dict[str, Any]:
    kinds = [
        {"sd": sd, "lapse": lapse}
        for sd, lapse in zip(people.sd.tolist(), people.lapse.tolist(), strict=True)
    ]
    investor: dict[str, Any] = {
        "shared": True,
        "change": people.change,
        "mistakes": {"distribution": "weight"},
    }
    if len(kinds) == 1:
        investor["mistakes"] |= kinds[0]
    else:
        fractions = people.fraction.tolist()
        investor["kinds"] = [
            {"fraction": fraction, "mistakes": investor["mistakes"] | kind}
            for fraction, kind in zip(fractions, kinds, strict=True)
        ]
        del investor["mistakes"]
    if people.scale is not None:
        investor["scale"] = dict(zip(states, people.scale.tolist(), strict=True))
    return investor | {"theta": theta.tolist(), "prior": people.prior.round(6).tolist()}


def fitted_document(config: Config, investor: dict[str, Any]) -> dict[str, Any]:
    """The config with this investor. What was said of the old one's θ and mistakes goes."""
    document = changed_settings(config, leave_out=("name", "sweep", "figure"))
    for section, kept in (("investor", ("kappa", "risk", "views")), ("advisor", ("C", "every", "max_gap"))):
        document[section] = {key: value for key, value in document.get(section, {}).items() if key in kept}
    document["investor"] |= investor
    first = [adaptive.DESCRIPTION.name, periodic.DESCRIPTION.name]  # so that `advise` takes adaptive
    document["models"] = first + [
        name for name in config.models if name not in (*first, optimal.DESCRIPTION.name)
    ]
    return {section: settings for section, settings in document.items() if settings}
