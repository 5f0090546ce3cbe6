"""Right and wrong answers to the exercises of chapter 15."""

import math

import numpy as np

from tests.markers.harness import Chapter

chapter = Chapter("15")


@chapter.right("mark_exponential")
def by_heights_in_a_list(x, rng):
    return [rng.uniform(0, -math.log(rng.uniform(0, math.exp(-point)))) for point in x]


@chapter.right("mark_exponential")
def in_place_in_single_precision(x, rng):
    x += rng.standard_exponential(len(x), dtype=np.float32)
    x *= rng.random(len(x), dtype=np.float32)
    return np.float32(x)


@chapter.wrong("mark_exponential", says="your mean")
def draws_from_the_target_instead(x, rng):
    return rng.exponential(size=len(x))


@chapter.wrong("mark_exponential", says="your")
def one_height_for_all_chains(x, rng):
    return rng.uniform(0, x + rng.exponential())


@chapter.wrong("mark_exponential", says="your")
def the_first_chains_slice_for_all(x, rng):
    return rng.uniform(0, x[0] + rng.exponential(size=len(x)))


def shrink(log_f, x, level, left, right, rng):
    while True:
        new = rng.uniform(left, right)
        if log_f(new) > level:
            return new
        left, right = (new, right) if new < x else (left, new)


@chapter.right("mark_unit")
def chain_by_chain(log_f, x, rng):
    return [shrink(log_f, point, log_f(point) - rng.exponential(), 0, 1, rng) for point in x]


def all_together(log_f, x, level, centre, rng, dtype=float):
    left, right = np.zeros_like(x), np.ones_like(x)
    done = np.zeros(len(x), bool)
    while not done.all():
        new = rng.uniform(left, right).astype(dtype)
        hit = ~done & (log_f(new) >= level)
        x = np.where(hit, new, x)
        done |= hit
        left, right = np.where(new < centre, new, left), np.where(new < centre, right, new)
    return x


@chapter.right("mark_unit")
def evaluating_every_chain_in_single_precision(log_f, x, rng):
    x = np.float32(x)
    return all_together(log_f, x, log_f(x) + np.log(rng.random(len(x))), x, rng, np.float32)


@chapter.wrong("mark_unit", says="your")
def one_level_for_all_chains(log_f, x, rng):
    return all_together(log_f, x, log_f(x) - rng.exponential(), x, rng)


@chapter.wrong("mark_unit", says="over 60")
def shrinks_towards_the_first_chain(log_f, x, rng):
    return all_together(log_f, x, log_f(x) - rng.exponential(size=len(x)), x[0], rng)


@chapter.wrong("mark_unit", says="over 60")
def never_shrinks(log_f, x, rng):
    level = log_f(x) - rng.exponential(size=len(x))
    searching = np.arange(len(x))
    while searching.size:
        x[searching] = rng.random(searching.size)
        searching = searching[log_f(x[searching]) < level[searching]]
    return x


@chapter.wrong("mark_unit", says="chains that move")
def metropolis_instead(log_f, x, rng):
    new = rng.random(len(x))
    return np.where(np.log(rng.random(len(x))) < log_f(new) - log_f(x), new, x)


def ellipses(log_likelihood, x, z, right, rng):
    level = log_likelihood(x) - rng.exponential(size=len(x))
    left = right - 2 * np.pi
    new = x.copy()
    rows = np.arange(len(x))
    while rows.size:
        angle = rng.uniform(left[rows], right[rows])
        new[rows] = x[rows] * np.cos(angle)[:, None] + z[rows] * np.sin(angle)[:, None]
        left[rows[angle < 0]] = angle[angle < 0]
        right[rows[angle > 0]] = angle[angle > 0]
        rows = rows[log_likelihood(new[rows]) < level[rows]]
    return new


@chapter.right("mark_ellipse")
def ellipses_in_single_precision(log_likelihood, x, rng):
    z = rng.standard_normal(x.shape, dtype=np.float32)
    return ellipses(log_likelihood, np.float32(x), z, rng.uniform(0, 2 * np.pi, len(x)), rng)


@chapter.right("mark_ellipse")
def as_published_with_the_first_try_at_the_end(log_likelihood, x, rng):
    for row in x:
        z = rng.standard_normal(len(row))
        level = log_likelihood(row[None])[0] + math.log(rng.random())
        angle = rng.uniform(0, 2 * math.pi)
        left, right = angle - 2 * math.pi, angle
        while log_likelihood((new := row * math.cos(angle) + z * math.sin(angle))[None])[0] < level:
            left, right = (angle, right) if angle < 0 else (left, angle)
            angle = rng.uniform(left, right)
        row[:] = new
    return x


@chapter.wrong("mark_ellipse", says="place it at random")
def a_fixed_bracket(log_likelihood, x, rng):
    return ellipses(log_likelihood, x, rng.standard_normal(x.shape), np.full(len(x), np.pi), rng)


@chapter.wrong("mark_ellipse", says="drifting")
def one_z_for_all_chains(log_likelihood, x, rng):
    z = np.tile(rng.standard_normal(x.shape[1]), (len(x), 1))
    return ellipses(log_likelihood, x, z, rng.uniform(0, 2 * np.pi, len(x)), rng)


@chapter.wrong("mark_ellipse", says="values that change")
def gives_up_after_one_try(log_likelihood, x, rng):
    angle = rng.uniform(0, 2 * np.pi, (len(x), 1))
    new = x * np.cos(angle) + rng.standard_normal(x.shape) * np.sin(angle)
    hit = log_likelihood(new) > log_likelihood(x) - rng.exponential(size=len(x))
    return np.where(hit[:, None], new, x)


test_trials = chapter.trials()
