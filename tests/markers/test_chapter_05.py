"""Right and wrong answers to the exercises of chapter 5."""

import math

import numpy as np
from scipy import special, stats

from mclib import Estimate
from tests.markers.harness import Chapter

chapter = Chapter("05")


@chapter.right("mark_log_mean")
def one_weight_at_a_time(log_w):
    total = -math.inf
    for value in log_w:
        total = np.logaddexp(total, value)
    return float(total) - math.log(len(log_w))


@chapter.right("mark_log_mean")
def shifting_in_single_precision(log_w):
    log_w = np.float32(log_w)
    return log_w.max() + np.log(np.mean(np.exp(log_w - log_w.max())))


@chapter.right("mark_log_mean")
def shifting_in_place(log_w):
    peak = log_w.max()
    log_w -= peak
    return peak + np.log(np.exp(log_w).mean())


@chapter.wrong("mark_log_mean", says="your log Z .* exp.-1000.: -inf")
def exponentiates_first(log_w):
    return np.log(np.mean(np.exp(log_w)))


@chapter.wrong("mark_log_mean", says="your log Z")
def sums_instead(log_w):
    return special.logsumexp(log_w)


@chapter.wrong("mark_log_mean", says="your log Z")
def always_four_weights(log_w):
    return special.logsumexp(log_w) - np.log(4)


@chapter.wrong("mark_log_mean", says="NaN")
def shifts_by_the_first(log_w):
    return log_w[0] + np.log(np.mean(np.exp(log_w - log_w[0])))


@chapter.wrong("mark_log_mean", says="-1000 and 1000")
def shifts_by_the_average(log_w):
    shift = log_w[np.isfinite(log_w)].mean()
    return shift + np.log(np.mean(np.exp(log_w - shift)))


def prior_change(draws, scale, ours=5):
    return np.sum(draws**2, axis=1) * (1 / ours**2 - 1 / scale**2) / 2


@chapter.right("mark_prior")
def draw_by_draw(draws, log_w, scale):
    total = np.zeros(2)
    weight = 0
    for point, log_weight in zip(draws, log_w):
        change = stats.norm.logpdf(point, 0, scale) - stats.norm.logpdf(point, 0, 5)
        total += point * math.exp(log_weight + change.sum())
        weight += math.exp(log_weight + change.sum())
    return list(total / weight)


@chapter.right("mark_prior")
def reweighting_in_place_in_single_precision(draws, log_w, scale):
    log_w += prior_change(draws, scale)
    return special.softmax(np.float32(log_w)) @ np.float32(draws)


@chapter.wrong("mark_prior", says="your mean of")
def forgets_the_old_weights(draws, log_w, scale):
    return special.softmax(prior_change(draws, scale)) @ draws


@chapter.wrong("mark_prior", says="your mean of")
def changes_the_slopes_prior_only(draws, log_w, scale):
    return special.softmax(log_w + prior_change(draws[:, 1:], scale)) @ draws


@chapter.wrong("mark_prior", says="your mean of")
def removes_a_prior_of_the_wrong_width(draws, log_w, scale):
    return special.softmax(log_w + prior_change(draws, scale, ours=5.5)) @ draws


@chapter.wrong("mark_prior", says=r"has shape \(\)")
def pools_the_two_parameters(draws, log_w, scale):
    return np.mean(special.softmax(log_w + prior_change(draws, scale)) @ draws)


def inflated_terms(n, a, size, rng, mean_claim):
    total = rng.gamma(n, mean_claim, size)
    return (total > a) * np.exp(n * np.log(mean_claim) - total * (1 - 1 / mean_claim))


@chapter.right("mark_ruin")
def year_by_year(n, a, size, rng):
    terms = []
    for _ in range(size):
        total = rng.gamma(n, a / n)
        terms.append((a / n) ** n * math.exp(total * (n / a - 1)) if total > a else 0)
    return Estimate.from_draws(terms)


@chapter.right("mark_ruin")
def totals_beyond_the_reserve_in_single_precision(n, a, size, rng):
    excess = 2 * rng.standard_exponential(size, dtype=np.float32)
    log_w = stats.gamma(n).logpdf(a + excess) - stats.expon(scale=2).logpdf(excess)
    return Estimate.from_draws(np.exp(np.float32(log_w)))


@chapter.wrong("mark_ruin", says="your chance of ruin|your relative standard error")
def ordinary_years(n, a, size, rng):
    return Estimate.from_draws(rng.gamma(n, size=size) > a)


@chapter.wrong("mark_ruin", says="your relative standard error")
def always_doubles_the_claims(n, a, size, rng):
    return Estimate.from_draws(inflated_terms(n, a, size, rng, 2))


@chapter.wrong("mark_ruin", says="your chance of ruin")
def drops_the_proposals_constant(n, a, size, rng):
    return Estimate.from_draws(inflated_terms(n, a, size, rng, a / n) / (a / n) ** n)


@chapter.wrong("mark_ruin", says="your answers' scatter|your chance of ruin")
def understates_the_error(n, a, size, rng):
    honest = Estimate.from_draws(inflated_terms(n, a, size, rng, a / n))
    return Estimate(honest.value, honest.se / 3)


@chapter.wrong("mark_ruin", says="your result is a float")
def no_error_bar(n, a, size, rng):
    return inflated_terms(n, a, size, rng, a / n).mean()


@chapter.wrong("mark_ruin", says="every call gave the same result")
def looks_the_answer_up(n, a, size, rng):
    return Estimate(stats.gamma(n).sf(a), 0)


test_trials = chapter.trials()
