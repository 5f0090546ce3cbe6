"""Right and wrong answers to the exercises of chapter 3."""

import math

import numpy as np
from scipy import optimize, stats

from tests.markers.harness import Chapter

chapter = Chapter("03")


@chapter.right("mark_bound")
def by_an_optimiser(rate):
    return -optimize.minimize_scalar(lambda x: x**2 / 2 - rate * x + math.log(rate)).fun


@chapter.right("mark_bound")
def by_a_scan_in_single_precision(rate):
    x = np.linspace(0, 8, 4001, dtype=np.float32)
    return np.max(-(x**2) / 2 + rate * x) - np.log(np.float32(rate))


@chapter.wrong("mark_bound", says="your log k at rate 0.5")
def without_the_proposals_constant(rate):
    return rate**2 / 2


@chapter.wrong("mark_bound", says="your log k at rate 0.5")
def k_and_not_its_log(rate):
    return math.exp(rate**2 / 2) / rate


@chapter.wrong("mark_bound", says=r"shape \(50,\)")
def forgets_to_take_the_maximum(rate):
    x = np.linspace(0, 8)
    return -(x**2) / 2 + rate * x - math.log(rate)


@chapter.right("mark_ball")
def point_by_point(size, dim, rng):
    points = []
    while len(points) < size:
        x = rng.uniform(-1, 1, dim)
        if x @ x < 1:
            points.append(list(x))
    return points


@chapter.right("mark_ball")
def one_large_batch_in_single_precision(size, dim, rng):
    x = 2 * rng.random((size * 2**dim, dim), dtype=np.float32) - 1
    return x[np.sum(x**2, axis=1) < 1][:size]


def survivors(size, dim, rng):
    x = rng.uniform(-1, 1, (size, dim))
    return x[np.linalg.norm(x, axis=1) < 1]


@chapter.wrong("mark_ball", says="your array has shape")
def stops_short(size, dim, rng):
    return survivors(size, dim, rng)


@chapter.wrong("mark_ball", says="different points")
def fills_up_with_copies(size, dim, rng):
    return np.resize(survivors(5 * size // 4 if dim == 2 else 5 * size, dim, rng), (size, dim))


@chapter.wrong("mark_ball", says="your directions|from one side")
def directions_from_the_cube(size, dim, rng):
    x = rng.uniform(-1, 1, (size, dim))
    return x / np.linalg.norm(x, axis=1, keepdims=True) * rng.random((size, 1)) ** (1 / dim)


@chapter.wrong("mark_ball", says="from one side")
def one_sign_for_all_coordinates(size, dim, rng):
    corner = np.abs(one_large_batch_in_single_precision(size, dim, rng))
    return corner * rng.choice([-1, 1], (size, 1))


@chapter.right("mark_tail")
def one_at_a_time_with_the_best_rate(a, size, rng):
    rate = (a + math.sqrt(a**2 + 4)) / 2
    draws = []
    while len(draws) < size:
        x = a + rng.exponential(1 / rate)
        if rng.random() < math.exp(-((x - rate) ** 2) / 2):
            draws.append(x)
    return draws


@chapter.right("mark_tail")
def from_a_rayleigh_tail_in_single_precision(a, size, rng):
    x = np.sqrt(a**2 + 2 * rng.standard_exponential(3 * size, dtype=np.float32))
    return x[rng.random(3 * size) * x < a][:size]


@chapter.right("mark_tail")
def with_the_chapters_sampler(a, size, rng):
    proposal = stats.expon(a, 1 / a)
    log_k = -(a**2) / 2 - math.log(a)
    return chapter["rejection_sample"](lambda x: -(x**2) / 2, proposal, log_k, size, rng)


@chapter.wrong("mark_tail", says="far more random numbers")
def proposes_from_the_whole_gaussian(a, size, rng):
    kept = np.empty(0)
    while len(kept) < size:
        x = rng.standard_normal(size)
        kept = np.append(kept, x[x > a])
    return kept[:size]


@chapter.wrong("mark_tail", says="your draws for a = 1")
def drops_the_half(a, size, rng):
    t = rng.exponential(1 / a, 4 * size)
    return a + t[rng.random(4 * size) < np.exp(-(t**2))][:size]


@chapter.wrong("mark_tail", says="your smallest draw")
def forgets_to_add_a(a, size, rng):
    return with_the_chapters_sampler(a, size, rng) - a


@chapter.wrong("mark_tail", says="your array has shape")
def returns_only_the_survivors(a, size, rng):
    t = rng.exponential(1 / a, size)
    return a + t[rng.random(size) < np.exp(-(t**2) / 2)]


test_trials = chapter.trials()
