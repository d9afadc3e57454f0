"""Other ways to simulate the baseline, for the kernel to be measured against."""

from collections.abc import Callable

import numba
import numpy as np

from roboadvise_cli.engines.streams import period_draws, trial_key
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats

_ASKS = 5  # the baseline's C


def with_numpy(problem: Problem, trials: int, uniforms: Callable[[int], Floats]) -> tuple[Floats, Floats]:
    """The three models, vectorised over trials in the usual way. Returns (years, models) means and variances.

    `uniforms(rows)` gives (rows, trials) draws: once a row for each state, then two for each period.
    It uses the kernel's small tables, and has no loop but the one over periods.
    """
    choices, law, horizon = problem.choices, problem.mistakes[0].window, problem.horizon
    states, size = choices.mean.shape
    ends = np.cumsum(np.vstack([problem.chain.transitions, problem.chain.start]), axis=1)[:, :-1]
    truth = (uniforms(states) * size).astype(np.intp)
    counts = np.zeros((states, trials), dtype=np.intp)
    sums = np.zeros((states, trials), dtype=np.intp)
    trial = np.arange(trials)
    state = np.full(trials, states)
    limit = _ASKS
    year, means, variances = np.zeros((3, trials)), [], []
    for period in range(horizon.periods):
        market, mistake = uniforms(2)
        state = (market[:, None] >= ends[state]).sum(axis=1)
        true = truth[state, trial]
        theta = choices.theta[true]
        answer = law.first[true] + (mistake * law.width[true]).astype(np.intp)
        own = choices.utility(state, answer, theta) - problem.kappa
        ask = counts[state, trial] < limit
        counts[state, trial] += ask
        sums[state, trial] += answer * ask
        held = (2 * sums[state, trial] + limit) // (2 * limit)
        year[0] += choices.utility(state, true, theta)
        year[1] += np.where(ask, own, choices.utility(state, held, theta))
        year[2] += own
        if (period + 1) % horizon.periods_per_year == 0:
            means.append(year.mean(axis=1))
            variances.append(year.var(axis=1))
            year[:] = 0
    return np.array(means), np.array(variances)


def with_tuned_numpy(
    problem: Problem, trials: int, uniforms: Callable[[int], Floats]
) -> tuple[Floats, Floats]:
    """The same with the kernel's own tricks: flat tables, rewards stored by state, and rare asks apart."""
    choices, law, horizon = problem.choices, problem.mistakes[0].window, problem.horizon
    states, size = choices.mean.shape
    mean = choices.mean.ravel()
    dispersion = choices.dispersion.ravel()
    reading = choices.reading.ravel()
    ends = np.cumsum(np.vstack([problem.chain.transitions, problem.chain.start]), axis=1).T[:-1].copy()
    true = (uniforms(states) * size).astype(np.intp)
    offset = np.arange(states)[:, None] * size
    # Each of these has an entry for every (state, trial), flattened.
    theta = choices.theta[true].ravel()
    best = mean[(true + offset).ravel()] - theta * dispersion[(true + offset).ravel()]
    first = (law.first[true] + offset).ravel()
    width = law.width[true].ravel().astype(float)
    left = np.full(states * trials, _ASKS)
    sums = np.zeros(states * trials)
    held = np.zeros(states * trials)
    trial, state = np.arange(trials), np.full(trials, states)
    year, means, variances = np.zeros((3, trials)), [], []
    for period in range(horizon.periods):
        market, mistake = uniforms(2)
        state = sum(market >= row.take(state) for row in ends)
        seat = state * trials + trial
        answer = first.take(seat) + (mistake * width.take(seat)).astype(np.intp)
        own = mean.take(answer) - theta.take(seat) * dispersion.take(answer) - problem.kappa
        robo = held.take(seat)
        asked = np.flatnonzero(left.take(seat) > 0)
        robo[asked] = own[asked]
        sums[seat[asked]] += reading.take(answer[asked])
        left[seat[asked]] -= 1
        done = asked[left.take(seat[asked]) == 0]
        chosen = state[done] * size + nearest(choices.theta, sums[seat[done]] / _ASKS)
        held[seat[done]] = mean.take(chosen) - theta.take(seat[done]) * dispersion.take(chosen)
        year[0] += best.take(seat)
        year[1] += robo
        year[2] += own
        if (period + 1) % horizon.periods_per_year == 0:
            means.append(year.mean(axis=1))
            variances.append(year.var(axis=1))
            year[:] = 0
    return np.array(means), np.array(variances)


def with_plain_numba(problem: Problem, trials: int) -> Floats:
    """One trial after another, with `np.random`. Returns (years, models) means."""
    choices, law = problem.choices, problem.mistakes[0].window
    ends = np.cumsum(np.vstack([problem.chain.transitions, problem.chain.start]), axis=1)
    tables = (ends, choices.theta, choices.mean, choices.dispersion, law.first, law.width)
    return _plain_loop(*tables, problem.kappa, _ASKS, problem.horizon.years, trials)[0] / trials


@numba.njit
def _plain_loop(
    ends: Floats,
    grid: Floats,
    mean: Floats,
    dispersion: Floats,
    first: Floats,
    width: Floats,
    kappa: float,
    asks: int,
    years: int,
    trials: int,
) -> Floats:
    np.random.seed(0)
    states, sums = len(mean), np.zeros((2, years, 3))
    for _ in range(trials):
        true = np.random.randint(0, len(grid), states)
        counts = np.zeros(states)
        totals = np.zeros(states)
        state = states
        for year in range(years):
            best = robo = alone = 0.0
            for _ in range(12):
                state = min(np.searchsorted(ends[state], np.random.random(), side="right"), states - 1)
                index = true[state]
                answer = first[index] + int(np.random.random() * width[index])
                own = mean[state, answer] - grid[index] * dispersion[state, answer] - kappa
                best += mean[state, index] - grid[index] * dispersion[state, index]
                alone += own
                if counts[state] < asks:
                    counts[state] += 1
                    totals[state] += answer
                    robo += own
                else:
                    held = int(totals[state] / asks + 0.5)
                    robo += mean[state, held] - grid[index] * dispersion[state, held]
            for model, reward in enumerate((best, robo, alone)):
                sums[0, year, model] += reward
                sums[1, year, model] += reward * reward
    return sums


@numba.njit
def draws_alone(trials: int, periods: int) -> int:
    """The kernel's random numbers, and nothing done with them."""
    mixed = np.uint32(0)
    for trial in range(trials):
        key = trial_key(np.uint64(0), trial)
        for period in range(periods):
            market, mistake = period_draws(key, period)
            mixed ^= market ^ mistake
    return mixed


def kernel_uniforms(trials: int) -> Callable[[int], Floats]:
    """The kernel's own draws at seed 0, in the order that `with_numpy` asks for them."""

    def mix(key: np.ndarray, position: np.ndarray) -> np.ndarray:
        bits = key + position.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return bits ^ (bits >> np.uint64(31))

    keys = mix(mix(np.zeros(1, np.uint64), np.ones(1)), np.arange(1, trials + 1))
    calls = iter(range(10**9))

    def uniforms(rows: int) -> Floats:
        if (period := next(calls)) == 0:
            return (mix(keys, -np.arange(rows)[:, None]) >> np.uint64(32)) / 2**32
        bits = mix(keys, np.array([period]))
        return np.array([bits >> np.uint64(32), bits & np.uint64(2**32 - 1)]) / 2**32

    return uniforms


def with_hidden_state(problem: Problem, trials: int, random: np.random.Generator) -> Floats:
    """Algorithm 1 with `sees: returns`, vectorised in the usual way. Returns each trial's regret."""
    choices, law, chain = problem.choices, problem.mistakes[0].window, problem.chain
    states, size = choices.mean.shape
    returns = [problem.feasible.riskiest(state)[0] for state in range(states)]
    mean, volatility = np.array([(one.mean, one.volatility) for one in returns]).T
    ends = np.cumsum(np.vstack([chain.transitions, chain.start]), axis=1)[:, :-1]
    # By true state, state taken and answer: the θ whose weight is nearest.
    heard = np.abs(choices.risk[:, None, :, None] - choices.risk[None, :, None, :]).argmin(axis=3)
    truth = random.integers(size, size=(states, trials))
    counts, sums = np.zeros((2, states, trials), dtype=np.intp)
    trial, state = np.arange(trials), np.full(trials, states)
    belief, regret = np.tile(chain.start, (trials, 1)), np.zeros(trials)
    for _ in range(problem.horizon.periods):
        state = (random.random(trials)[:, None] >= ends[state]).sum(axis=1)
        taken = belief.argmax(axis=1)
        true = truth[state, trial]
        theta = choices.theta[true]
        answer = law.first[true] + (random.random(trials) * law.width[true]).astype(np.intp)
        ask = counts[taken, trial] < _ASKS
        counts[taken, trial] += ask
        sums[taken, trial] += heard[state, taken, answer] * ask
        estimate = (2 * sums[taken, trial] + _ASKS) // (2 * _ASKS)
        weight = np.where(ask, choices.risk[state, answer], choices.risk[taken, estimate])
        best = choices.risk[state, true]
        premium = mean[state] - problem.feasible.market.risk_free
        regret += (best - weight) * premium - theta * (best**2 - weight**2) * volatility[state] ** 2
        regret += problem.kappa * ask
        seen = mean[state] + volatility[state] * random.standard_normal(trials)
        belief *= np.exp(-0.5 * ((seen[:, None] - mean) / volatility) ** 2) / volatility
        belief = belief / belief.sum(axis=1, keepdims=True) @ chain.transitions
    return regret
