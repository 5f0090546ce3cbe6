"""Right and wrong answers to the exercises of chapter 21."""

import math

import numpy as np
from scipy import special

from tests.markers.harness import Chapter

chapter = Chapter("21")


@chapter.right("mark_variances")
def by_determinants_in_a_loop(covariance):
    variances = []
    for i in range(len(covariance)):
        rest = np.delete(np.delete(covariance, i, axis=0), i, axis=1)
        variances.append(np.linalg.det(covariance) / np.linalg.det(rest))
    return variances


@chapter.right("mark_variances")
def variances_in_single_precision(covariance):
    return 1 / np.linalg.inv(covariance.astype(np.float32)).diagonal()


@chapter.wrong("mark_variances", says="your variance")
def precisions_instead(covariance):
    return np.diag(np.linalg.inv(covariance))


@chapter.wrong("mark_variances", says="your variance")
def strongest_partner_only(covariance):
    variances = np.diag(covariance)
    squared = covariance**2 / np.outer(variances, variances) - np.eye(len(covariance))
    return variances * (1 - squared.max(axis=1))


@chapter.wrong("mark_variances", says=r"has shape \(3, 3\)")
def the_whole_matrix(covariance):
    return 1 / np.linalg.inv(covariance)


def entropy(m):
    return (special.entr((1 + m) / 2) + special.entr((1 - m) / 2)).sum()


def field(m):
    return np.roll(m, 1, 0) + np.roll(m, -1, 0) + np.roll(m, 1, 1) + np.roll(m, -1, 1)


@chapter.right("mark_magnet")
def site_by_site(m, beta):
    total = 0.0
    for i, j in np.ndindex(4, 4):
        up = (1 + m[i, j]) / 2
        total += beta * m[i, j] * (m[i - 1, j] + m[i, j - 1])
        total -= up * math.log(up) + (1 - up) * math.log(1 - up)
    return total


@chapter.right("mark_magnet")
def halved_fields_in_single_precision(m, beta):
    m = m.astype(np.float32)
    return np.float32(beta) * (m * field(m)).sum() / 2 + entropy(m)


@chapter.wrong("mark_magnet", says="your bound")
def without_wrapping(m, beta):
    return beta * ((m[1:] * m[:-1]).sum() + (m[:, 1:] * m[:, :-1]).sum()) + entropy(m)


@chapter.wrong("mark_magnet", says="your bound")
def entropy_in_bits(m, beta):
    return beta * (m * field(m)).sum() / 2 + entropy(m) / math.log(2)


@chapter.wrong("mark_magnet", says="your bound")
def one_mean_for_all_spins(m, beta):
    return 32 * beta * m.mean() ** 2 + entropy(m)


@chapter.right("mark_climb")
def backwards_in_lists(m, beta):
    m = m.tolist()
    for _ in range(200):
        for i, j in reversed(list(np.ndindex(4, 4))):
            m[i][j] = math.tanh(beta * (m[i - 1][j] + m[i - 3][j] + m[i][j - 1] + m[i][j - 3]))
    return m


@chapter.right("mark_climb")
def black_then_white_in_single_precision(m, beta):
    m = m.astype(np.float32)
    black = np.indices((4, 4)).sum(axis=0) % 2 == 0
    for _ in range(200):
        for squares in (black, ~black):
            m[squares] = np.tanh(beta * field(m))[squares]
    return m


def climb(m, update, sweeps=200):
    for _ in range(sweeps):
        for site in np.ndindex(4, 4):
            m[site] = update(field(m)[site])
    return m


@chapter.wrong("mark_climb", says="nudged")
def twice_the_field(m, beta):
    return climb(m, lambda h: np.tanh(2 * beta * h))


@chapter.wrong("mark_climb", says="nudged")
def one_sweep(m, beta):
    return climb(m, lambda h: np.tanh(beta * h), sweeps=1)


@chapter.wrong("mark_climb", says="nudged")
def all_zero(m, beta):
    return np.zeros((4, 4))


@chapter.wrong("mark_climb", says="your signs")
def ignores_the_start(m, beta):
    return climb(np.full((4, 4), 0.5), lambda h: np.tanh(beta * h))


@chapter.wrong("mark_climb", says="your signs")
def one_equation_for_the_average(m, beta):
    mean = m.mean() or 0.1
    for _ in range(300):
        mean = math.tanh(4 * beta * mean)
    return np.full((4, 4), mean)


test_trials = chapter.trials()
