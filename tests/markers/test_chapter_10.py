"""Right and wrong answers to the exercises of chapter 10."""

import math

import numpy as np

from tests.markers.harness import Chapter

chapter = Chapter("10")


@chapter.right("mark_acceptance")
def one_pair_at_a_time(log_f_here, log_f_there, log_q_forth, log_q_back):
    chances = []
    for here, there, forth, back in zip(log_f_here, log_f_there, log_q_forth, log_q_back):
        log_ratio = there - here + back - forth
        chances.append(1.0 if log_ratio > 0 else math.exp(log_ratio))
    return chances


@chapter.right("mark_acceptance")
def in_single_precision(log_f_here, log_f_there, log_q_forth, log_q_back):
    here, there, forth, back = np.float32([log_f_here, log_f_there, log_q_forth, log_q_back])
    return np.minimum(1, np.exp(there - here + back - forth))


@chapter.wrong("mark_acceptance", says="NaN")
def exponentiates_first(log_f_here, log_f_there, log_q_forth, log_q_back):
    return np.minimum(1, np.exp(log_f_there + log_q_back) / np.exp(log_f_here + log_q_forth))


@chapter.wrong("mark_acceptance", says="larger of your two")
def barkers_rule(log_f_here, log_f_there, log_q_forth, log_q_back):
    return 1 / (1 + np.exp(log_f_here - log_f_there + log_q_forth - log_q_back))


@chapter.wrong("mark_acceptance", says="larger of your two")
def caps_each_ratio_separately(log_f_here, log_f_there, log_q_forth, log_q_back):
    return np.exp(np.minimum(0, log_f_there - log_f_here) + np.minimum(0, log_q_back - log_q_forth))


@chapter.wrong("mark_acceptance", says="traffic")
def without_the_proposal(log_f_here, log_f_there, log_q_forth, log_q_back):
    return np.exp(np.minimum(0, log_f_there - log_f_here))


def multiply(x, log_f, z, u):
    new = x * np.exp(z)
    accept = np.log(u) < log_f(new) - log_f(x) + np.log(new / x)[:, 0]
    return np.where(accept[:, None], new, x)


@chapter.right("mark_multiplying")
def chain_by_chain_in_place(x, log_f, rng):
    for row in x:
        new = row * math.exp(rng.normal())
        ratio = math.exp(log_f(new[None])[0] - log_f(row[None])[0]) * new[0] / row[0]
        if rng.random() < ratio:
            row[:] = new
    return x


@chapter.right("mark_multiplying")
def walking_in_the_log_in_single_precision(x, log_f, rng):
    y = np.log(x).astype(np.float32)
    new = y + rng.standard_normal(y.shape, dtype=np.float32)
    log_ratio = log_f(np.exp(new)) + new[:, 0] - log_f(np.exp(y)) - y[:, 0]
    return np.exp(np.where(-rng.exponential(size=y.shape) < log_ratio[:, None], new, y))


@chapter.wrong("mark_multiplying", says="drifting")
def ratio_upside_down(x, log_f, rng):
    new = x * np.exp(rng.standard_normal(x.shape))
    accept = np.log(rng.random(len(x))) < log_f(new) - log_f(x) + np.log(x / new)[:, 0]
    return np.where(accept[:, None], new, x)


@chapter.wrong("mark_multiplying", says="share of chains that move")
def adds_instead(x, log_f, rng):
    new = np.abs(x + rng.standard_normal(x.shape))
    accept = np.log(rng.random(len(x))) < log_f(new) - log_f(x)
    return np.where(accept[:, None], new, x)


@chapter.wrong("mark_multiplying", says="share of chains that move|drifting")
def one_uniform_for_all_chains(x, log_f, rng):
    return multiply(x, log_f, rng.standard_normal(x.shape), rng.random())


@chapter.wrong("mark_multiplying", says="share of chains that move|drifting")
def one_gaussian_for_all_chains(x, log_f, rng):
    return multiply(x, log_f, rng.normal(), rng.random(len(x)))


@chapter.wrong("mark_multiplying", says="every call gave the same result")
def reseeds(x, log_f, rng):
    rng = np.random.default_rng(0)
    return multiply(x, log_f, rng.standard_normal(x.shape), rng.random(len(x)))


@chapter.right("mark_survey")
def person_by_person(friends):
    matrix = np.zeros(friends.shape)
    for i, j in zip(*np.nonzero(friends)):
        matrix[i, j] = min(1, friends[i].sum() / friends[j].sum()) / friends[i].sum()
    for i in range(len(friends)):
        matrix[i, i] = 1 - matrix[i].sum()
    return matrix.tolist()


@chapter.right("mark_survey")
def by_barkers_rule_in_single_precision(friends):
    counts = friends.sum(axis=1)
    moves = (friends / np.add.outer(counts, counts)).astype(np.float32)
    return moves + np.diag(1 - moves.sum(axis=1))


@chapter.wrong("mark_survey", says="long-run share")
def rows_rescaled_instead_of_staying(friends):
    counts = friends.sum(axis=1)
    moves = friends / np.maximum.outer(counts, counts)
    return moves / moves.sum(axis=1, keepdims=True)


@chapter.wrong("mark_survey", says="far from")
def looks_at_the_whole_network(friends):
    moves = friends / friends.sum(axis=1).max()
    return moves + np.diag(1 - moves.sum(axis=1))


test_trials = chapter.trials()
