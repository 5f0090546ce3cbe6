"""Right and wrong answers to the exercises of chapter 4."""

import itertools
import math

import numpy as np
from scipy import special

from mclib import direct
from tests.markers.harness import Chapter

chapter = Chapter("04")


@chapter.right("mark_squeeze")
def chord_by_chord(points, heights):
    area = 0
    for (x0, h0), (x1, h1) in itertools.pairwise(zip(points, heights)):
        average = math.exp(h0) if h0 == h1 else (math.exp(h1) - math.exp(h0)) / (h1 - h0)
        area += (x1 - x0) * average
    return area


@chapter.right("mark_squeeze")
def rescaled_in_place_in_single_precision(points, heights):
    top = heights.max()
    heights -= top
    low = heights.astype(np.float32)
    return np.exp(top) * np.sum(np.diff(points) * np.exp(low[:-1]) * special.exprel(np.diff(low)))


@chapter.wrong("mark_squeeze", says="your area holds NaN")
def divides_by_a_flat_slope(points, heights):
    return np.sum(np.diff(np.exp(heights)) * np.diff(points) / np.diff(heights))


@chapter.wrong("mark_squeeze", says="your area for")
def leaves_flat_chords_out(points, heights):
    return np.nansum(np.diff(np.exp(heights)) * np.diff(points) / np.diff(heights))


@chapter.wrong("mark_squeeze", says="your area for")
def assumes_a_gaussian(points, heights):
    return chord_by_chord(points, -(points**2) / 2)


def in_logs(a, b, size, start, rng, bounds=(None, None)):
    def h(y):
        return -a * y - b * np.exp(-y)

    def h_prime(y):
        return b * np.exp(-y) - a

    return direct.adaptive_rejection(h, h_prime, size, start, bounds, rng).draws


@chapter.right("mark_variance")
def in_units_of_b_in_single_precision(a, b, size, rng):
    start = [-math.log(a) - 2, -math.log(a) + 2]
    return (b * np.exp(in_logs(a, 1, size, start, rng))).astype(np.float32)


@chapter.right("mark_variance")
def by_the_log_of_the_precision_as_a_list(a, b, size, rng):
    start = math.log(a / b) + np.array([-1, 1]) / math.sqrt(a)
    sample = direct.adaptive_rejection(
        lambda y: a * y - b * np.exp(y), lambda y: a - b * np.exp(y), size, start, rng=rng
    )
    return [math.exp(-y) for y in sample.draws]


@chapter.wrong("mark_variance", says="your function stopped for a = 1, b = 10000.*start point")
def fixed_starts(a, b, size, rng):
    return np.exp(in_logs(a, b, size, [-7, 7], rng))


@chapter.wrong("mark_variance", says=r"your function stopped for a = 2, b = 1e\+15")
def wider_fixed_starts(a, b, size, rng):
    return np.exp(in_logs(a, b, size, [-20, 20], rng))


@chapter.wrong("mark_variance", says=r"your draws for a = 2, b = 1e\+15")
def fixed_walls(a, b, size, rng):
    return np.exp(in_logs(a, b, size, [0], rng, bounds=(-30, 30)))


@chapter.wrong("mark_variance", says="your draws for a = 3")
def returns_the_log(a, b, size, rng):
    return in_logs(a, b, size, math.log(b / a) + np.array([-1, 1]), rng)


def extended_chords(points, heights, x):
    """Return the heights at x of the chords that lie wholly to its left, and to its right."""
    lines = heights[:-1] + np.diff(heights) / np.diff(points) * (x - points[:-1])
    return lines[points[1:] < x], lines[points[:-1] > x]


@chapter.right("mark_ceiling")
def over_every_pair(points, heights, x):
    lowest = math.inf
    for (x0, h0), (x1, h1) in itertools.combinations(zip(points, heights), 2):
        if not x0 < x < x1:
            lowest = min(lowest, h0 + (h1 - h0) * (x - x0) / (x1 - x0))
    return lowest


@chapter.right("mark_ceiling")
def in_single_precision(points, heights, x):
    return np.concatenate(extended_chords(np.float32(points), np.float32(heights), x)).min()


@chapter.wrong("mark_ceiling", says="your value .* can go higher")
def the_chord_itself(points, heights, x):
    return np.interp(x, points, heights)


@chapter.wrong("mark_ceiling", says="your value .* so high")
def looks_left_when_it_can(points, heights, x):
    left, right = extended_chords(points, heights, x)
    return left[-1] if len(left) else right[0]


@chapter.wrong("mark_ceiling", says="your value .* can go higher")
def never_above_the_highest_point(points, heights, x):
    return min(over_every_pair(points, heights, x), heights.max())


test_trials = chapter.trials()
