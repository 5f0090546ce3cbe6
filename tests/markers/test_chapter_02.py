"""Right and wrong answers to the exercises of chapter 2."""

import math

import numpy as np

from tests.markers.harness import Chapter

chapter = Chapter("02")


@chapter.right("mark_weibull")
def from_the_survival_function_in_a_list(u, k):
    return [(-math.log(level)) ** (1 / k) for level in u]


@chapter.right("mark_weibull")
def in_place_and_in_single_precision(u, k):
    u[:] = -np.log1p(-u)
    return u.astype(np.float32) ** np.float32(1 / k)


@chapter.right("mark_weibull")
def by_bisection(u, k):
    search = chapter["quantile_by_bisection"]
    return [search(level, lambda x: 1 - math.exp(-(x**k)), 0, 1000) for level in u.tolist()]


@chapter.wrong("mark_weibull", says="your draws against the Weibull, k = 0.5")
def takes_the_shape_for_a_rate(u, k):
    return -np.log(1 - u) / k


@chapter.wrong("mark_weibull", says="its own uniform")
def asks_numpy(u, k):
    return np.random.default_rng(0).weibull(k, len(u))


@chapter.wrong("mark_weibull", says="its own uniform")
def sorts_the_draws(u, k):
    return (-np.log(np.sort(u))) ** (1 / k)


@chapter.wrong("mark_weibull", says="your draws against the Weibull, k = 1")
def forgets_the_minus_sign(u, k):
    return np.log(1 - u) ** (1 / k)


def on_a_ring(height, angle):
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


@chapter.right("mark_globe")
def point_by_point_with_the_pole_first(u):
    points = []
    for first, second in u:
        tilt = math.acos(1 - 2 * second)
        ring = math.sin(tilt)
        angle = 2 * math.pi * first
        points.append((math.cos(tilt), ring * math.cos(angle), ring * math.sin(angle)))
    return points


@chapter.right("mark_globe")
def by_a_uniform_height_in_single_precision(u):
    u = u.astype(np.float32)
    return on_a_ring(2 * u[:, 0] - 1, np.float32(2 * np.pi) * u[:, 1])


@chapter.wrong("mark_globe", says="share of each band")
def half_a_turn(u):
    return on_a_ring(2 * u[:, 0] - 1, np.pi * u[:, 1])


@chapter.wrong("mark_globe", says="share of each band")
def one_uniform_for_both(u):
    return on_a_ring(2 * u[:, 0] - 1, 2 * np.pi * u[:, 0])


@chapter.wrong("mark_globe", says="distances from the centre")
def a_cylinder(u):
    angle = 2 * np.pi * u[:, 1]
    return np.column_stack([np.cos(angle), np.sin(angle), 2 * u[:, 0] - 1])


@chapter.wrong("mark_globe", says="its own row of u")
def scales_gaussians_of_its_own(u):
    z = np.random.default_rng(0).standard_normal((len(u), 3))
    return z / np.linalg.norm(z, axis=1, keepdims=True)


@chapter.right("mark_precision")
def row_by_row_in_place(precision, z):
    upper = np.linalg.cholesky(precision).T
    for row in z:
        row[:] = np.linalg.solve(upper, row)
    return z


@chapter.right("mark_precision")
def by_eigenvectors_in_single_precision(precision, z):
    values, vectors = np.linalg.eigh(precision.astype(np.float32))
    return z.astype(np.float32) / np.sqrt(values) @ vectors.T


@chapter.wrong("mark_precision", says="your covariance")
def takes_the_precision_for_the_covariance(precision, z):
    return z @ np.linalg.cholesky(precision).T


@chapter.wrong("mark_precision", says="your covariance")
def without_a_square_root(precision, z):
    return np.linalg.solve(precision, z.T).T


@chapter.wrong("mark_precision", says="your result has shape")
def leaves_the_draws_in_columns(precision, z):
    return np.linalg.solve(np.linalg.cholesky(precision).T, z.T)


@chapter.wrong("mark_precision", says="its own row of z")
def ignores_z(precision, z):
    covariance = np.linalg.inv(precision)
    return np.random.default_rng(0).multivariate_normal(0 * z[0], covariance, len(z))


test_trials = chapter.trials()
