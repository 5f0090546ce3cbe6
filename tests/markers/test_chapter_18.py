"""Right and wrong answers to the exercises of chapter 18."""

import math
from types import SimpleNamespace

import numpy as np
from scipy import stats

from tests.markers.harness import Chapter

chapter = Chapter("18")


@chapter.right("mark_factor")
def one_particle_at_a_time(log_w, log_g):
    top_w = max(log_w)
    top_g = max(log_g)
    after = sum(math.exp(w - top_w) * math.exp(g - top_g) for w, g in zip(log_w, log_g))
    before = sum(math.exp(w - top_w) for w in log_w)
    return math.log(after / before) + top_g


@chapter.right("mark_factor")
def in_single_precision(log_w, log_g):
    log_w, log_g = np.float32([log_w, log_g])
    return np.logaddexp.reduce(log_w + log_g) - np.logaddexp.reduce(log_w)


@chapter.right("mark_factor")
def in_place(log_w, log_g):
    log_w -= np.logaddexp.reduce(log_w)
    log_g += log_w
    return np.logaddexp.reduce(log_g)


@chapter.wrong("mark_factor", says="your log-factor")
def takes_the_weights_as_normalised(log_w, log_g):
    return np.logaddexp.reduce(log_w + log_g)


@chapter.wrong("mark_factor", says="your log-factor")
def averages_the_logs(log_w, log_g):
    return np.exp(log_w - np.logaddexp.reduce(log_w)) @ log_g


@chapter.wrong("mark_factor", says="log_g near -1000")
def guards_only_the_weights(log_w, log_g):
    return np.log(np.exp(log_w - np.logaddexp.reduce(log_w)) @ np.exp(log_g))


@chapter.wrong("mark_factor", says="has shape")
def forgets_the_sum(log_w, log_g):
    return log_w + log_g - np.logaddexp.reduce(log_w)


def machine(wear, **changes):
    methods = {
        "initial": lambda n, rng: np.zeros(n),
        "transition": lambda x, t, rng: np.maximum(x, rng.random(len(x)) < wear),
        "log_likelihood": lambda y, x, t: stats.poisson.logpmf(y, 1 + 2 * x),
    }
    return SimpleNamespace(**(methods | changes))


@chapter.right("mark_machine")
class OneMachineAtATime:
    def __init__(self, wear):
        self.wear = wear

    def initial(self, n, rng):
        return [0] * n

    def transition(self, x, t, rng):
        for i in range(len(x)):
            if rng.random() < self.wear:
                x[i] = 1
        return x

    def log_likelihood(self, y, x, t):
        return [stats.poisson.logpmf(y, [1, 3][state]) for state in x]


@chapter.right("mark_machine")
def booleans_and_single_precision(wear):
    return machine(
        wear,
        initial=lambda n, rng: np.zeros(n, dtype=bool),
        transition=lambda x, t, rng: x | (rng.random(len(x), dtype=np.float32) < wear),
        log_likelihood=lambda y, x, t: np.float32(stats.poisson.logpmf(y, np.where(x, 3, 1))),
    )


@chapter.wrong("mark_machine", says="become worn, at wear = 0.4")
def ignores_its_argument(wear):
    return machine(0.15)


@chapter.wrong("mark_machine", says="your first states")
def wears_on_day_zero(wear):
    return machine(wear, initial=lambda n, rng: 1.0 * (rng.random(n) < wear))


@chapter.wrong("mark_machine", says="your worn machines")
def mends_itself(wear):
    return machine(wear, transition=lambda x, t, rng: 1.0 * (rng.random(len(x)) < wear))


@chapter.wrong("mark_machine", says="become worn")
def one_uniform_for_all_particles(wear):
    return machine(wear, transition=lambda x, t, rng: np.maximum(x, rng.random() < wear))


@chapter.wrong("mark_machine", says="draw afresh")
def reseeds(wear):
    def transition(x, t, rng):
        return np.maximum(x, np.random.default_rng(0).random(len(x)) < wear)

    return machine(wear, transition=transition)


@chapter.wrong("mark_machine", says="your log-likelihood")
def first_state_for_all_particles(wear):
    def log_likelihood(y, x, t):
        return np.full(len(x), stats.poisson.logpmf(y, 1 + 2 * x[0]))

    return machine(wear, log_likelihood=log_likelihood)


def chain(estimate, steps, rng):
    k = 0
    current = estimate(k)
    states = []
    for proposal in rng.integers(3, size=steps):
        proposed = estimate(proposal)
        if math.log(rng.random()) < proposed - current:
            k, current = proposal, proposed
        states.append(k)
    return states


@chapter.right("mark_noisy_chain")
def skips_a_proposal_to_stay(noisy_log_likelihood, steps, rng):
    states = np.zeros(steps, dtype=np.float32)
    current = np.float32(noisy_log_likelihood(0))
    for t in range(1, steps):
        states[t] = states[t - 1]
        proposal = rng.integers(3)
        if proposal != states[t]:
            proposed = np.float32(noisy_log_likelihood(proposal))
            if rng.random() < np.exp(proposed - current):
                states[t], current = proposal, proposed
    return states


@chapter.right("mark_noisy_chain")
def averages_two_likelihoods(noisy_log_likelihood, steps, rng):
    def estimate(k):
        return np.logaddexp(noisy_log_likelihood(k), noisy_log_likelihood(k))

    return chain(estimate, steps, rng)


@chapter.wrong("mark_noisy_chain", says="shares of time")
def averages_two_logs(noisy_log_likelihood, steps, rng):
    return chain(lambda k: (noisy_log_likelihood(k) + noisy_log_likelihood(k)) / 2, steps, rng)


@chapter.wrong("mark_noisy_chain", says="your calls")
def one_estimate_each_for_ever(noisy_log_likelihood, steps, rng):
    logs = [noisy_log_likelihood(k) for k in range(3)]
    return chain(logs.__getitem__, steps, rng)


@chapter.wrong("mark_noisy_chain", says="your calls of the likelihood")
def drowns_the_noise_in_calls(noisy_log_likelihood, steps, rng):
    def estimate(k):
        return np.logaddexp.reduce([noisy_log_likelihood(k) for _ in range(10)])

    return chain(estimate, steps, rng)


@chapter.wrong("mark_noisy_chain", says="your calls")
def knows_the_answer(noisy_log_likelihood, steps, rng):
    return rng.choice(3, size=steps, p=[0.1, 0.2, 0.7])


test_trials = chapter.trials()
