"""The baseline and Algorithm 1, written out slowly in plain Python. It shares no code with the product."""

from fractions import Fraction

_MASK = 2**64 - 1
MEANS, VOLATILITIES, SAFE = (0.005, 0.00875, 0.0125), (0.03, 0.04, 0.05), 0.002
MOVES = (("0.92", "0.08", "0"), ("0.04", "0.92", "0.04"), ("0", "0.08", "0.92"))
THETA = [Fraction(tenths, 10) for tenths in range(22, 84)]


def splitmix(key, position):
    bits = (key + position * 0x9E3779B97F4A7C15) & _MASK
    bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & _MASK
    return bits ^ (bits >> 31)


def utility(theta, state, weight):
    return weight * MEANS[state] + (1 - weight) * SAFE - float(theta) * (weight * VOLATILITIES[state]) ** 2


def best_weight(theta, state):
    utilities = [utility(theta, state, step / 10_000) for step in range(1, 10_001)]
    top = max(utilities)
    return next(step for step, worth in enumerate(utilities, start=1) if worth >= top - 1e-15) / 10_000


def sample(chances, draw):
    total = 0
    for outcome, chance in enumerate(chances):
        total += Fraction(chance)
        if Fraction(draw, 2**32) < total:
            return outcome
    raise AssertionError


def play_trial(g, seed, trial, periods, asks, kappa, r, discount):
    """Each period's reward for the omniscient advisor, Algorithm 1 and the investor alone."""
    key = splitmix(splitmix(seed, 1), trial + 1)
    truth = [THETA[(splitmix(key, -state) >> 32) * len(THETA) >> 32] for state in range(3)]
    counts, estimates, chances = [0, 0, 0], [Fraction(0)] * 3, ("0.25", "0.5", "0.25")
    rewards = []
    for period in range(periods):
        market, mistake = divmod(splitmix(key, period + 1), 2**32)
        state = sample(chances, market)
        chances, theta = MOVES[state], truth[state]
        reach = min(r, theta - THETA[0], THETA[-1] - theta)
        window = [value for value in THETA if abs(value - theta) <= reach]
        choice = g[state][window[mistake * len(window) >> 32]]
        alone = utility(theta, state, choice) - kappa
        if counts[state] < asks[state]:
            counts[state] += 1
            implied = next(value for value in THETA if g[state][value] == choice)
            estimates[state] += (implied - estimates[state]) / counts[state]
            robo = alone
        else:
            rounded = min(THETA, key=lambda value, state=state: (abs(value - estimates[state]), -value))
            robo = utility(theta, state, g[state][rounded])
        rewards.append(
            [discount**period * reward for reward in (utility(theta, state, g[state][theta]), robo, alone)]
        )
    return rewards
