"""Right and wrong answers to the exercises of chapter 12."""

import math

import numpy as np

from tests.markers.harness import Chapter

chapter = Chapter("12")


@chapter.right("mark_conditional")
def from_the_covariance(Q, x, j):
    covariance = np.linalg.inv(Q)
    rest = [k for k in range(len(x)) if k != j]
    slopes = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[rest, j])
    return [slopes @ x[rest], covariance[j, j] - slopes @ covariance[rest, j]]


@chapter.right("mark_conditional")
def term_by_term_in_single_precision(Q, x, j):
    Q, x = np.float32(Q), np.float32(x)
    return -sum(Q[j, k] * x[k] for k in range(len(x)) if k != j) / Q[j, j], 1 / Q[j, j]


@chapter.right("mark_conditional")
def clearing_the_diagonal_in_place(Q, x, j):
    precision = Q[j, j]
    Q[j, j] = 0
    return -Q[j] @ x / precision, 1 / precision


@chapter.wrong("mark_conditional", says="your variance")
def returns_the_standard_deviation(Q, x, j):
    return x[j] - Q[j] @ x / Q[j, j], Q[j, j] ** -0.5


@chapter.wrong("mark_conditional", says="your mean")
def counts_the_coordinate_itself(Q, x, j):
    return -Q[j] @ x / Q[j, j], 1 / Q[j, j]


@chapter.wrong("mark_conditional", says="your mean")
def three_dimensions_only(Q, x, j):
    return -sum(Q[j, k] * x[k] for k in range(3) if k != j) / Q[j, j], 1 / Q[j, j]


@chapter.right("mark_triangle")
def chain_by_chain_in_place(x, rng):
    for point in x:
        point[1] = rng.random() * (1 - point[0])
        point[0] = rng.random() * (1 - point[1])
    return x


@chapter.right("mark_triangle")
def in_single_precision(x, rng):
    u = rng.random((2, len(x)), dtype=np.float32)
    x1 = u[0] * (1 - np.float32(x[:, 1]))
    return np.column_stack([x1, u[1] * (1 - x1)])


@chapter.right("mark_triangle")
def in_a_random_order(x, rng):
    rows = np.arange(len(x))
    first = rng.integers(2, size=len(x))
    for j in (first, 1 - first):
        x[rows, j] = rng.uniform(0, 1 - x[rows, 1 - j])
    return x.tolist()


@chapter.wrong("mark_triangle", says="your mean of x")
def exact_draws_instead(x, rng):
    return rng.dirichlet([1, 1, 1], len(x))[:, :2]


@chapter.wrong("mark_triangle", says="not redrawn")
def only_the_first_coordinate(x, rng):
    x[:, 0] = rng.uniform(0, 1 - x[:, 1])
    return x


@chapter.wrong("mark_triangle", says="drifting")
def first_coordinate_from_the_whole_side(x, rng):
    x1 = rng.random(len(x))
    return np.column_stack([x1, rng.uniform(0, 1 - x1)])


@chapter.wrong("mark_triangle", says="drifting")
def one_uniform_for_all_chains(x, rng):
    x1 = rng.random() * (1 - x[:, 1])
    return np.column_stack([x1, rng.random() * (1 - x1)])


@chapter.wrong("mark_triangle", says="drifting")
def first_row_for_all_chains(x, rng):
    x1 = rng.uniform(0, 1 - x[0, 1], len(x))
    return np.column_stack([x1, rng.uniform(0, 1 - x1)])


def draw_mu(precision, y, rng, n=None):
    total = 1 + (n or y.shape[1]) * precision
    return rng.normal(precision * y.sum(axis=1) / total, total**-0.5)


def draw_precision(mu, y, rng, n=None):
    rate = 2 + np.sum((y - mu[:, None]) ** 2, axis=1) / 2
    return rng.gamma(3 + (n or y.shape[1]) / 2, 1 / rate)


@chapter.right("mark_normal_model")
def a_chain_at_a_time(theta, y, rng):
    new = []
    for (mu, _), data in zip(theta.tolist(), y.tolist()):
        rate = 2 + sum((value - mu) ** 2 for value in data) / 2
        precision = rng.gamma(3 + len(data) / 2) / rate
        total = 1 + len(data) * precision
        new.append([precision * sum(data) / total + rng.normal() / math.sqrt(total), precision])
    return new


@chapter.right("mark_normal_model")
def centring_in_place_in_single_precision(theta, y, rng):
    theta = np.float32(theta)
    theta[:, 0] = draw_mu(theta[:, 1], y, rng)
    y -= theta[:, [0]]
    theta[:, 1] = rng.chisquare(6 + y.shape[1], len(y)) / (4 + np.sum(y**2, axis=1))
    return theta


@chapter.wrong("mark_normal_model", says="your mean of λ|drifting")
def both_from_the_old_state(theta, y, rng):
    return np.column_stack([draw_mu(theta[:, 1], y, rng), draw_precision(theta[:, 0], y, rng)])


@chapter.wrong("mark_normal_model", says="two measurements")
def always_three_measurements(theta, y, rng):
    mu = draw_mu(theta[:, 1], y, rng, n=3)
    return np.column_stack([mu, draw_precision(mu, y, rng, n=3)])


@chapter.wrong("mark_normal_model", says="drifting")
def rate_for_scale(theta, y, rng):
    mu = draw_mu(theta[:, 1], y, rng)
    rate = 2 + np.sum((y - mu[:, None]) ** 2, axis=1) / 2
    return np.column_stack([mu, rng.gamma(3 + y.shape[1] / 2, rate)])


@chapter.wrong("mark_normal_model", says="drifting")
def ignores_the_data(theta, y, rng):
    return np.column_stack([rng.normal(size=len(y)), rng.gamma(3, 1 / 2, len(y))])


@chapter.wrong("mark_normal_model", says="every call gave the same result")
def does_nothing(theta, y, rng):
    return theta


@chapter.wrong("mark_normal_model", says="not redrawn")
def only_the_mean(theta, y, rng):
    return np.column_stack([draw_mu(theta[:, 1], y, rng), theta[:, 1]])


test_trials = chapter.trials()
