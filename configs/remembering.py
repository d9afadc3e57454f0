"""The two advisors that lie between `periodic` and `calendar`. remembering.yaml runs all four."""

from roboadvise_cli import ASK


def average_answer(state, period, answers, model):
    """All her answers, each taken as it is."""
    if period % model.every == 0:
        return ASK
    return answers["theta"].mean()


def latest_answer_weighed(state, period, answers, model):
    """Her latest answer alone, weighed against the prior and her mistakes."""
    if period % model.every == 0:
        return ASK
    latest = answers[-1]
    said = 0
    while model.theta[said] < latest.theta:
        said += 1
    mass = moment = usual = 0.0
    for true, theta in enumerate(model.theta):
        chance = model.prior[state, true] * model.mistakes[latest.state, true, said]
        mass += chance
        moment += chance * theta
        usual += model.prior[state, true] * theta
    kept = (1 - model.change) ** (period - latest.period)
    return kept * moment / mass + (1 - kept) * usual
