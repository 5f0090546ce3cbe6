"""Right and wrong answers to the exercise of chapter 0."""

import math

import numpy as np

from mclib import Estimate
from tests.markers.harness import Chapter

chapter = Chapter("00")


@chapter.right("mark_pi")
def one_dart_at_a_time(size, rng):
    inside = 0
    for _ in range(size):
        if math.hypot(rng.uniform(), rng.uniform()) <= 1:
            inside += 1
    return 4 * inside / size


@chapter.right("mark_pi")
def in_single_precision(size, rng):
    darts = rng.random((size, 2), dtype=np.float32)
    return np.float32(4) * np.mean(np.linalg.norm(darts, axis=1) < 1, dtype=np.float32)


@chapter.right("mark_pi")
def with_its_error(size, rng):
    return 4 * Estimate.from_draws(np.sum(rng.random((size, 2)) ** 2, axis=1) < 1)


def hits(size, rng):
    return np.sum(rng.random((size, 2)) ** 2, axis=1) < 1


@chapter.wrong("mark_pi", says="average of 200 of your")
def the_share_alone(size, rng):
    return hits(size, rng).mean()


@chapter.wrong("mark_pi", says="your result has shape")
def not_averaged(size, rng):
    return 4 * hits(size, rng)


@chapter.wrong("mark_pi", says="spread of your")
def always_a_thousand_darts(size, rng):
    return 4 * hits(1000, rng).mean()


@chapter.wrong("mark_pi", says="spread of your")
def averages_the_height_of_the_arc(size, rng):
    return 4 * np.sqrt(1 - rng.random(size) ** 2).mean()


@chapter.wrong("mark_pi", says="every call gave the same result")
def reseeds(size, rng):
    return 4 * hits(size, np.random.default_rng(0)).mean()


@chapter.wrong("mark_pi", says="every call gave the same result")
def looks_it_up(size, rng):
    return math.pi


test_trials = chapter.trials()
