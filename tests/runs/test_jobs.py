import pytest

from roboadvise_cli import ASK, run
from roboadvise_cli.advisors.registry import BUILT_IN
from roboadvise_cli.config.schema import AdvisorSettings

VALUES = {
    "C": [1, 3],
    "xi": [None, 2],
    "correction": [0, 1],
    "every": [5, 9],
    "max_gap": [None, 4],
    "min_gap": [1, 7],
    "discount": [1, 0.5],
    "discretion": ["full", "none"],
    "options": [{"level": 3}, {"level": 6}],
    "sees": ["state", "returns"],
    "assumed_market": [None, {"risk_free": 0.003}],
    "assumed_mistakes": [{}, {"r": 1}],
    "assumed_change": [None, 0.3],
    "assumed_prior": [None, list(range(62))],
}


def reads_everything(state, period, answers, model, level=4.0):
    if period % model.every == 0 or period == model.max_gap + model.C[0]:
        return ASK
    return level + model.change + 9 * model.mistakes[0, 30, 30] + model.prior[0, 0]


@pytest.mark.parametrize("key", AdvisorSettings.model_fields)
def test_each_point_of_a_sweep_is_what_a_run_of_its_own_gives(key):
    models = [name for name in BUILT_IN if name != "optimal" or key not in ("assumed_change", "discretion")]
    # Each policy is compiled anew for an advisor who does not know the market.
    models = ["robo_advisor", "never"] if key in ("sees", "assumed_market") else [*models, reads_everything]
    base = {"models": models, "simulation": {"trials": 50, "periods": 20}}
    swept = run(base | {"sweep": {f"advisor.{key}": VALUES[key]}}).summary["regret"].tolist()
    alone = [run(base | {"advisor": {key: value}}).summary["regret"].tolist() for value in VALUES[key]]
    assert swept == alone[0] + alone[1] and alone[0] != alone[1]
