"""Right and wrong answers to the exercises of chapter 7."""

import math

import numpy as np
from scipy import optimize, stats

from tests.markers.harness import Chapter

chapter = Chapter("07")


@chapter.right("mark_circle")
def point_by_point(x):
    return [4 * math.sin(math.acos(value)) for value in x]


@chapter.right("mark_circle")
def circle_in_single_precision(x):
    return 4 * np.sqrt(1 - np.float32(x) ** 2)


@chapter.right("mark_circle")
def squaring_in_place(x):
    x *= x
    return 4 * np.sqrt(1 - x)


@chapter.wrong("mark_circle", says="your g")
def without_the_four(x):
    return np.sqrt(1 - x**2)


@chapter.wrong("mark_circle", says="your g")
def without_the_root(x):
    return 4 * (1 - x**2)


@chapter.wrong("mark_circle", says=r"has shape \(\)")
def averages_over_x_too(x):
    return np.mean(4 * np.sqrt(1 - x**2))


@chapter.wrong("mark_circle", says="your g")
def sorts_the_points(x):
    return 4 * np.sqrt(1 - np.sort(x) ** 2)


@chapter.right("mark_shares")
def stratum_by_stratum(P, sd):
    products = [chance * spread for chance, spread in zip(P, sd)]
    return [product / sum(products) for product in products]


@chapter.right("mark_shares")
def shares_in_single_precision(P, sd):
    products = np.float32(P * sd)
    return products / products.sum()


@chapter.right("mark_shares")
def by_an_optimiser(P, sd):
    best = optimize.minimize(
        lambda shares: np.sum((P * sd) ** 2 / shares),
        P,
        bounds=[(1e-6, 1)] * len(P),
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
    )
    return best.x


@chapter.wrong("mark_shares", says="over the least possible")
def in_proportion(P, sd):
    return P


@chapter.wrong("mark_shares", says="over the least possible")
def by_deviation_alone(P, sd):
    return sd / sd.sum()


@chapter.wrong("mark_shares", says="the sum of your shares")
def not_normalised(P, sd):
    return P * sd


@chapter.wrong("mark_shares", says=r"has shape \(4,\)")
def always_four_strata(P, sd):
    return P[:4] * sd[:4] / np.sum(P[:4] * sd[:4])


def hurdles(t, size, rng):
    nine = rng.standard_cauchy((size, 9))
    return np.maximum(nine.max(axis=1), t - nine.sum(axis=1))


@chapter.right("mark_big_loss")
def day_by_day(t, size, rng):
    values = []
    for _ in range(size):
        nine = rng.standard_cauchy(9).tolist()
        values.append(10 * math.atan2(1, max(*nine, t - sum(nine))) / math.pi)
    return values


@chapter.right("mark_big_loss")
def each_term_in_turn_in_single_precision(t, size, rng):
    terms = rng.standard_cauchy((size, 10)).astype(np.float32)
    values = np.zeros(size, np.float32)
    for index in range(10):
        others = np.delete(terms, index, axis=1)
        values += stats.cauchy.sf(np.maximum(others.max(axis=1), t - others.sum(axis=1)))
    return values


@chapter.wrong("mark_big_loss", says="your mean")
def forgets_the_ten(t, size, rng):
    return stats.cauchy.sf(hurdles(t, size, rng))


@chapter.wrong("mark_big_loss", says="your mean")
def ignores_the_other_nine(t, size, rng):
    return 10 * stats.cauchy.sf(np.maximum(rng.standard_cauchy((size, 9)).max(axis=1), t))


@chapter.wrong("mark_big_loss", says="your standard deviation")
def zeros_and_ones(t, size, rng):
    return rng.standard_cauchy((size, 10)).sum(axis=1) > t


@chapter.wrong("mark_big_loss", says="your values are all")
def repeats_the_average(t, size, rng):
    return np.full(size, 10 * stats.cauchy.sf(hurdles(t, size, rng)).mean())


@chapter.wrong("mark_big_loss", says="every call gave the same result")
def uses_the_cdf_of_the_sum(t, size, rng):
    return np.full(size, stats.cauchy(scale=10).sf(t))


test_trials = chapter.trials()
