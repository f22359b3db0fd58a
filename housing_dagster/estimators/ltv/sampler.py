"""Run several chains until they agree and hold enough draws, or the budget is spent."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from housing_dagster.estimators.base import Floats, cores
from housing_dagster.estimators.ltv.chain import Chain, Tuning
from housing_dagster.estimators.ltv.posterior import Paths, Posterior
from housing_dagster.estimators.ltv.start import dispersed, find_start

SWEEPS_PER_ROUND, MOST_LEAPS = 10, 24
FEWEST_DRAWS = 50
FEWEST_CELLS_FOR_THREADS = 30_000


@dataclass(frozen=True)
class Budget:
    chains: int = 4
    warmup: int = 50
    max_sweeps: int = 2000
    """For each chain, after its warm-up."""
    target_ess: float = 400
    max_rhat: float = 1.01


@dataclass
class Run:
    """All that a fit needs in order to go on. Its random numbers depend on `rounds` alone."""

    root: Floats
    chains: list[Chain]
    leaps: int = 1
    rounds: int = 0
    next_check: int = FEWEST_DRAWS
    ess: Floats = field(default_factory=lambda: np.zeros(1))
    rhat: Floats = field(default_factory=lambda: np.full(1, np.inf))
    converged: bool = False
    finished: bool = False

    @property
    def draws(self) -> Floats:
        """By chain, sweep and parameter."""
        return np.array([chain.draws for chain in self.chains])

    @property
    def sweeps(self) -> int:
        return len(self.chains[0].draws)


def sample(
    posterior: Posterior,
    budget: Budget,
    seed: Sequence[int],
    resumed: Run | None = None,
    checkpoint: Callable[[Run], None] = lambda _: None,
    progress: Callable[[str], None] = lambda _: None,
    threads: int | None = None,
) -> Run:
    """Return the finished run. `checkpoint` is shown it after each round."""
    large = len(posterior.spells.log_loan) >= FEWEST_CELLS_FOR_THREADS
    with ThreadPoolExecutor(threads or (cores() if large else 1)) as pool, threadpool_limits(1):
        run = resumed or _begin(posterior, budget, seed, pool, progress)
        while not run.finished:
            advance = partial(_advance, posterior, budget, seed, run)
            if chances := np.concatenate(list(pool.map(advance, range(budget.chains)))).tolist():
                run.leaps = _retuned(run.leaps, np.mean(chances))
            run.rounds += 1
            if run.sweeps >= min(run.next_check, budget.max_sweeps):
                _diagnose(run, budget)
            checkpoint(run)
            progress(_state(run, budget))
    return run


def _generator(*seed: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))


def _begin(
    posterior: Posterior,
    budget: Budget,
    seed: Sequence[int],
    pool: Executor,
    progress: Callable[[str], None],
) -> Run:
    rng = _generator(*seed)
    centre, root, paths = find_start(posterior, rng, pool, lambda: progress("finding a start"))
    points = [dispersed(posterior, centre, root, paths, rng) for _ in range(budget.chains)]
    return Run(root, [Chain(point, deepcopy(paths)) for point in points])


def _advance(
    posterior: Posterior, budget: Budget, seed: Sequence[int], run: Run, number: int
) -> list[float]:
    """Run a chain for a round. In the warm-up, return its proposals' chances of acceptance."""
    chain, rng = run.chains[number], _generator(*seed, 1 + number, 1 + run.rounds)
    tuning = Tuning(run.root, run.leaps)
    with np.errstate(all="ignore"):  # A wild proposal overflows, and is refused.
        if run.rounds * SWEEPS_PER_ROUND < budget.warmup:
            return [chain.sweep(posterior, tuning, rng)[0] for _ in range(SWEEPS_PER_ROUND)]
        for _ in range(min(SWEEPS_PER_ROUND, budget.max_sweeps - len(chain.draws))):
            chain.sample(posterior, tuning, rng)
    return []


def _retuned(leaps: int, chance: float) -> int:
    if chance < 0.8:
        return min(math.ceil(leaps * (2 if chance < 0.5 else 1.25)), MOST_LEAPS)
    # The share refused falls with the square of the number of leaps.
    return leaps - 1 if (1 - chance) * leaps**2 < 0.12 * (leaps - 1) ** 2 else leaps


def _diagnose(run: Run, budget: Budget) -> None:
    from arviz_stats.base import array_stats

    draws = run.draws.transpose(2, 0, 1)
    with np.errstate(all="ignore"):
        run.ess, run.rhat = array_stats.ess(draws), array_stats.rhat(draws)
    stuck = (np.ptp(draws, axis=2).min(axis=1) == 0) | ~np.isfinite(run.rhat)
    run.ess[stuck], run.rhat[stuck] = 0, np.nan
    run.converged = bool(run.ess.min() >= budget.target_ess and run.rhat.max() < budget.max_rhat)
    run.finished = run.converged or run.sweeps >= budget.max_sweeps
    # Both shortfalls shrink in proportion to the draws. Look again part of the way there.
    shortfall = np.fmax(
        budget.target_ess / max(run.ess.min(), 1), (run.rhat.max() - 1) / (budget.max_rhat - 1)
    )
    run.next_check = int(run.sweeps * np.clip(0.6 * shortfall, 1.1, 2))
    if run.finished:
        for chain in run.chains:
            chain.paths = Paths(np.empty(0), np.empty(0))


def _state(run: Run, budget: Budget) -> str:
    if not run.sweeps:
        return f"warming up, sweep {run.rounds * SWEEPS_PER_ROUND} of {budget.warmup}"
    state = f"sweep {run.sweeps:,} of at most {budget.max_sweeps:,}"
    if run.ess.any():
        state += f", effective size {run.ess.min():.0f} of {budget.target_ess:.0f}"
        state += f", R-hat {run.rhat.max():.3f}"
    return state
