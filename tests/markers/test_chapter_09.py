"""Right and wrong answers to the exercises of chapter 9."""

import numpy as np

from mclib import markov
from tests.markers.harness import Chapter

chapter = Chapter("09")


@chapter.right("mark_reversal")
def entry_by_entry(matrix, p):
    states = range(len(p))
    return [[p[j] * matrix[j, i] / p[i] for j in states] for i in states]


@chapter.right("mark_reversal")
def by_diagonal_matrices_in_single_precision(matrix, p):
    return np.float32(np.diag(1 / p)) @ np.float32(matrix.T) @ np.float32(np.diag(p))


@chapter.right("mark_reversal")
def rescaling_the_traffic_in_place(matrix, p):
    matrix *= p[:, None]
    matrix /= matrix.sum(axis=0)
    return matrix.T


@chapter.wrong("mark_reversal", says="your traffic")
def assumes_reversibility(matrix, p):
    return matrix


@chapter.wrong("mark_reversal", says="your row sums")
def ratio_upside_down(matrix, p):
    return matrix.T * p[:, None] / p


@chapter.wrong("mark_reversal", says="your traffic")
def forgets_the_present_state(matrix, p):
    return np.tile(p, (len(p), 1))


@chapter.wrong("mark_reversal", says=r"has shape \(3, 3\)")
def three_states_only(matrix, p):
    return [[p[j] * matrix[j, i] / p[i] for j in range(3)] for i in range(3)]


def pattern_matrix(pattern, keep_overlaps=True):
    matrix = np.zeros((len(pattern) + 1,) * 2)
    for state in range(len(pattern) + 1):
        for toss in "HT":
            held = pattern[:state] + toss
            while not pattern.startswith(held):
                held = held[1:] if keep_overlaps or len(held) == 1 else held[-1]
            matrix[state, len(held)] += 0.5
    return matrix


@chapter.right("mark_pattern")
def solving_in_single_precision(pattern):
    inner = np.float32(np.eye(len(pattern)) - pattern_matrix(pattern)[:-1, :-1])
    return np.linalg.solve(inner, np.ones(len(pattern), np.float32))[0]


@chapter.right("mark_pattern")
def summing_the_chances_of_still_waiting(pattern):
    inner = pattern_matrix(pattern)[:-1, :-1]
    waiting = np.eye(len(pattern))[0]
    total = 0.0
    while waiting.sum() > 1e-9:
        total += waiting.sum()
        waiting = waiting @ inner
    return total


@chapter.wrong("mark_pattern", says="your mean wait for HH")
def one_over_the_probability(pattern):
    return 2 ** len(pattern)


@chapter.wrong("mark_pattern", says="your mean wait for HHT")
def keeps_only_the_last_toss(pattern):
    return markov.hitting_times(pattern_matrix(pattern, keep_overlaps=False), len(pattern))[0]


@chapter.wrong("mark_pattern", says="has shape")
def returns_every_hitting_time(pattern):
    return markov.hitting_times(pattern_matrix(pattern), len(pattern))


@chapter.wrong("mark_pattern", says="your mean wait")
def learnt_by_heart(pattern):
    return {"HH": 6, "HT": 4, "HTH": 10, "HHT": 8, "THTHH": 32, "HTHT": 20}.get(pattern, 0)


def with_stays(up, down):
    moves = np.diag(up, 1) + np.diag(down, -1)
    return moves + np.diag(1 - moves.sum(axis=1))


@chapter.right("mark_design")
def metropolis_in_single_precision(f):
    f = np.float32(f)
    return with_stays(np.minimum(1, f[1:] / f[:-1]) / 2, np.minimum(1, f[:-1] / f[1:]) / 2)


@chapter.right("mark_design")
def barkers_rule_in_a_loop(f):
    rows = [[0.0] * len(f) for _ in f]
    for i, row in enumerate(rows):
        for j in (i - 1, i + 1):
            if 0 <= j < len(f):
                row[j] = f[j] / (f[i] + f[j]) / 2
        row[i] = 1 - sum(row)
    return rows


@chapter.right("mark_design")
def normalising_in_place(f):
    f /= f.sum()
    return with_stays(f[1:], f[:-1])


@chapter.wrong("mark_design", says="your number of communicating classes")
def never_moves(f):
    return np.eye(len(f))


@chapter.wrong("mark_design", says="your stationary distribution")
def hardly_moves_and_ignores_f(f):
    return with_stays(np.full(len(f) - 1, 1e-12), np.full(len(f) - 1, 1e-12))


@chapter.wrong("mark_design", says="your chance of a longer jump")
def independent_draws(f):
    return np.tile(f / f.sum(), (len(f), 1))


@chapter.wrong("mark_design", says="your chain's period")
def stays_as_little_as_possible(f):
    traffic = np.minimum(f[:-1], f[1:])
    matrix = with_stays(traffic / f[:-1], traffic / f[1:])
    return np.eye(len(f)) + (matrix - np.eye(len(f))) / (1 - matrix.diagonal().min())


test_trials = chapter.trials()
