"""Algorithm 1 with a wrong market or a hidden state, in plain NumPy. It shares no code with the product."""

from typing import NamedTuple

import numpy as np


class Market(NamedTuple):
    mean: np.ndarray
    volatility: np.ndarray
    safe: float
    moves: np.ndarray

    def best_weights(self, theta):
        """(states, θ values)"""
        ideal = (self.mean - self.safe)[:, None] / (2 * theta * self.volatility[:, None] ** 2)
        return ideal.round(4).clip(1e-4, 1)

    def utility(self, state, weight, theta):
        mean = weight * self.mean[state] + (1 - weight) * self.safe
        return mean - theta * (weight * self.volatility[state]) ** 2


def regrets(true, advisors, hers, start, theta, *, hidden, reach, asks, kappa, periods, trials, seed=0):
    """Each trial's total regret. `reach` is the bound on her mistakes, in steps of Θ."""
    random = np.random.default_rng(seed)
    trial, states, size = np.arange(trials), len(start), len(theta)
    best, advised, chosen = (market.best_weights(theta) for market in (true, advisors, hers))
    # By true state, state taken and answer: the θ whose advised weight is nearest.
    read = np.abs(chosen[:, None, :, None] - advised[None, :, None, :]).argmin(axis=3)
    truth = random.integers(size, size=(trials, states))
    counts, sums = np.zeros((2, trials, states), int)
    belief = chances = np.tile(start, (trials, 1))
    total = np.zeros(trials)
    for _ in range(periods):
        state = (random.random(trials)[:, None] >= chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
        taken = belief.argmax(axis=1) if hidden else state
        index = truth[trial, state]
        width = np.minimum(reach, np.minimum(index, size - 1 - index))
        answer = index - width + (random.random(trials) * (2 * width + 1)).astype(int)
        asked = counts[trial, taken] < asks
        counts[trial, taken] += asked
        sums[trial, taken] += asked * read[state, taken, answer]
        estimate = (2 * sums[trial, taken] + asks) // (2 * asks)
        weight = np.where(asked, chosen[state, answer], advised[taken, estimate])
        total += true.utility(state, best[state, index], theta[index])
        total -= true.utility(state, weight, theta[index]) - kappa * asked
        seen = true.mean[state] + true.volatility[state] * random.standard_normal(trials)
        deviations = (seen[:, None] - advisors.mean) / advisors.volatility
        belief = belief * np.exp(-(deviations**2) / 2) / advisors.volatility
        belief = belief / belief.sum(axis=1, keepdims=True) @ advisors.moves
        chances = true.moves[state]
    return total
