"""Right and wrong answers to the exercises of chapter 20."""

import math
from itertools import pairwise

import numpy as np
from scipy import special, stats

from tests.markers.harness import Chapter

chapter = Chapter("20")


@chapter.right("mark_belief")
def model_by_model(log_zs, prior):
    best = max(log_zs)
    odds = [chance * math.exp(log_z - best) for log_z, chance in zip(log_zs, prior)]
    return [one / sum(odds) for one in odds]


@chapter.right("mark_belief")
def softmax_in_single_precision(log_zs, prior):
    return special.softmax(np.float32(log_zs + np.log(prior)))


@chapter.right("mark_belief")
def belief_in_place(log_zs, prior):
    log_zs -= log_zs.max()
    prior *= np.exp(log_zs)
    prior /= prior.sum()
    return prior


@chapter.wrong("mark_belief", says="NaN")
def exponentiates_first(log_zs, prior):
    odds = prior * np.exp(log_zs)
    return odds / odds.sum()


@chapter.wrong("mark_belief", says="NaN")
def relative_to_the_first_model(log_zs, prior):
    odds = prior * np.exp(log_zs - log_zs[0])
    return odds / odds.sum()


@chapter.wrong("mark_belief", says="your probabilities")
def adds_the_prior_and_not_its_log(log_zs, prior):
    return special.softmax(log_zs + prior)


@chapter.wrong("mark_belief", says="your probabilities")
def the_same_three_numbers(log_zs, prior):
    return [0.2, 0.2, 0.6]


@chapter.right("mark_wall")
def a_box_in_a_loop(log_f, theta):
    low, high = np.quantile(theta, [0.2, 0.7])
    total = 0.0
    for point, height in zip(theta, log_f(theta)):
        if low < point < high:
            total += math.exp(-height) / (high - low)
    return -math.log(total / len(theta))


@chapter.right("mark_wall")
def a_cut_gaussian_in_single_precision(log_f, theta):
    theta = np.sort(theta).astype(np.float32)
    bell = stats.norm(theta.mean(), theta.std())
    low, high = theta[[10_000, -10_000]]
    inside = theta[(low < theta) & (theta < high)]
    terms = bell.pdf(inside) / (bell.cdf(high) - bell.cdf(low)) / np.exp(log_f(inside))
    return np.float32(-np.log(terms.sum() / len(theta)))


@chapter.wrong("mark_wall", says="your log Z")
def the_harmonic_mean(log_f, theta):
    return -np.log(np.mean(np.exp(-log_f(theta))))


@chapter.wrong("mark_wall", says="your log Z")
def cut_but_not_rescaled(log_f, theta):
    bell = stats.norm(theta.mean(), theta.std())
    inside = abs(theta - theta.mean()) < theta.std()
    return -np.log(np.mean(inside * bell.pdf(theta) / np.exp(log_f(theta))))


@chapter.wrong("mark_wall", says="f multiplied by")
def the_answer_in_the_question(log_f, theta):
    return -math.log(11)


@chapter.wrong("mark_wall", says="at the given draws")
def by_a_grid(log_f, theta):
    return np.log(np.exp(log_f(np.linspace(0.0005, 0.9995, 1000))).mean())


@chapter.right("mark_anneal")
def run_by_run(x, log_likelihood, betas, move):
    log_ws = []
    for row in x:
        point = row[np.newaxis]
        log_w = 0.0
        for previous, beta in pairwise(betas):
            log_w += (beta - previous) * log_likelihood(point)[0]
            point = move(point, beta)
        log_ws.append(log_w)
    return log_ws


@chapter.right("mark_anneal")
def two_moves_a_stage_in_single_precision(x, log_likelihood, betas, move):
    heights = []
    for beta in betas[1:]:
        heights.append(log_likelihood(x))
        x[:] = move(move(x, beta), beta)
    return np.float32(np.diff(betas)) @ np.float32(heights)


@chapter.wrong("mark_anneal", says="your mean weight")
def assumes_even_stages(x, log_likelihood, betas, move):
    log_w = np.zeros(len(x))
    for beta in betas[1:]:
        log_w += log_likelihood(x) / (len(betas) - 1)
        x = move(x, beta)
    return log_w


@chapter.wrong("mark_anneal", says="your mean weight")
def moves_at_the_old_beta(x, log_likelihood, betas, move):
    log_w = np.zeros(len(x))
    for previous, beta in pairwise(betas):
        log_w += (beta - previous) * log_likelihood(x)
        x = move(x, previous)
    return log_w


@chapter.wrong("mark_anneal", says="variance of your log-weights")
def never_moves(x, log_likelihood, betas, move):
    return log_likelihood(x)


@chapter.wrong("mark_anneal", says="shape")
def returns_the_estimate(x, log_likelihood, betas, move):
    return np.log(np.exp(log_likelihood(x)).mean())


test_trials = chapter.trials()
