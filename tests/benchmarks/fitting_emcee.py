"""emcee on a posterior's unconstrained coordinates, charged only what hindsight shows it needs."""

import time
from bisect import bisect_left

import numpy as np

from tests import posteriors
from tests.benchmarks.harness import Side, as_array, process

CAP = 20  # seconds
# Of stretch, DE, DE with snooker and DE with stretch, at 32 to 256 walkers, the last at 128 is
# best in general. Where the density is costly, fewer walkers make burn-in cheaper.
WALKERS = 128
FEWER_WALKERS = {"diamonds-diamonds": 64, "low_dim_gauss_mix-low_dim_gauss_mix": 32}
KEPT_STEPS = 600  # thinning to so many costs little ESS, as they span few autocorrelation times
BURN_INS = [0.3, 0.15, 0.45, 0.05, 0.6, 0.7, 0.8, 0.9]


def constrain(free, bound):
    """Return the (n, k) values at unconstrained points, and the terms of the log-Jacobian."""
    if bound is None:
        return free, free[:, :0]
    if bound == posteriors.POSITIVE:
        return np.exp(free), free
    if bound == "ordered":
        return np.cumsum(np.hstack([free[:, :1], np.exp(free[:, 1:])]), axis=1), free[:, 1:]
    logs = -np.logaddexp(0, np.hstack([-free, free]))
    if bound == "simplex":  # of two weights, as all here are
        return np.exp(logs), logs
    return np.exp(logs[:, : free.shape[1]]), logs


def unconstrain(value, bound):
    if bound is None:
        return value
    if bound == posteriors.POSITIVE:
        return np.log(value)
    if bound == "ordered":
        return np.append(value[0], np.log(np.diff(value)))
    if bound == "simplex":
        return np.log(value[:1] / value[1:])
    return np.log(value / (1 - value))


class Unconstrained:
    def __init__(self, posterior):
        self.posterior = posterior
        self.columns = {}
        self.start = []
        for name, value in posterior.start.items():
            free = unconstrain(np.atleast_1d(value), posterior.bounds.get(name))
            self.columns[name] = slice(len(self.start), len(self.start) + len(free))
            self.start.extend(free)

    def parameters(self, points):
        parameters = {}
        log_jacobian = 0
        for name, columns in self.columns.items():
            values, terms = constrain(points[:, columns], self.posterior.bounds.get(name))
            parameters[name] = values if np.ndim(self.posterior.start[name]) else values[:, 0]
            log_jacobian += terms.sum(axis=1)
        return parameters, log_jacobian

    def log_density(self, points):
        parameters, log_jacobian = self.parameters(points)
        try:
            logs = self.posterior.log_density(**parameters) + log_jacobian
        except np.linalg.LinAlgError:  # one singular matrix must not reject the whole batch
            if len(points) == 1:
                return np.array([-np.inf])
            return np.concatenate([self.log_density(half) for half in np.array_split(points, 2)])
        return np.fmax(logs, -np.inf)  # emcee stops at a NaN


def with_emcee(folder):
    """Return a job that carries its seed's run on for half as long again, and returns it all."""
    import emcee

    target = Unconstrained(posteriors.load(folder))
    dim = len(target.start)
    walkers = FEWER_WALKERS.get(folder.name, WALKERS)
    np.seterr(all="ignore")

    def stages(seed):
        moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
        sampler = emcee.EnsembleSampler(
            walkers, dim, target.log_density, moves=moves, vectorize=True
        )
        sampler.random_state = np.random.RandomState(seed).get_state()
        ball = np.random.default_rng(seed).normal(target.start, 0.1, (walkers, dim))
        steps = sampler.sample(ball, iterations=None, store=False)
        chain = []
        clock = [0]
        until = 0.25
        while True:
            origin = time.perf_counter() - clock[-1]
            while clock[-1] < until:
                chain.append(next(steps).coords.copy())
                clock.append(time.perf_counter() - origin)
            thin = max(len(chain) // KEPT_STEPS, 1)
            yield {"seconds": clock[-1], "clock": clock[1::thin], "chain": chain[::thin]}
            until = min(1.5 * until, CAP)

    runs = {}
    return lambda seed: next(runs.setdefault(seed, stages(seed)))


def suffices(posterior, chain):
    """Tell whether any burn-in leaves a (step, walker, dim) chain large enough, and right."""
    from tests.benchmarks.fitting_scores import has_enough, is_right  # emcee's side has no mclib

    flat, _ = Unconstrained(posterior).parameters(np.concatenate(chain))
    by_walker = {name: np.stack(np.split(v, len(chain)), axis=1) for name, v in flat.items()}
    for share in BURN_INS:
        burn_in = int(share * len(chain))
        draws = {name: values[:, burn_in:] for name, values in by_walker.items()}
        if (
            len(chain) - burn_in >= 4
            and has_enough(posterior, draws)
            and is_right(posterior, draws)
        ):
            return True
    return False


def shortest_run(posterior, ask, seed):
    """Return the seconds of the shortest prefix that suffices, rounded down, or infinity."""
    while True:
        seconds, packed = ask(seed)
        chain = as_array(*packed["chain"])
        if suffices(posterior, chain):
            break
        if seconds >= CAP:
            return np.inf
    lengths = np.geomspace(len(chain) / 4, len(chain), 63).astype(int)
    first = bisect_left(lengths, True, key=lambda length: suffices(posterior, chain[:length]))
    return as_array(*packed["clock"])[lengths[max(first - 1, 0)] - 1]


def seconds_needed(folder):
    """Return the median over three seeds, or over one where that alone is slow."""
    posterior = posteriors.load(folder)
    with process(Side(with_emcee, environment="peers")) as ask:
        ask((__name__, with_emcee.__name__, [folder]))
        seconds = [shortest_run(posterior, ask, 1)]
        if seconds[0] < CAP / 10:
            seconds += [shortest_run(posterior, ask, seed) for seed in (2, 3)]
    return np.median(seconds)
