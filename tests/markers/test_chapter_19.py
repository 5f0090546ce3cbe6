"""Right and wrong answers to the exercises of chapter 19."""

import statistics

import numpy as np

from tests.markers.harness import Chapter

chapter = Chapter("19")


@chapter.right("mark_totals")
def bulb_by_bulb(rate, times, failed, rng):
    totals = []
    for theta in rate:
        total = 0.0
        for time, has_failed in zip(times.tolist(), failed.tolist()):
            total += time if has_failed else time + rng.exponential(1 / theta)
        totals.append(total)
    return totals


@chapter.right("mark_totals")
def one_gamma_in_single_precision(rate, times, failed, rng):
    extra = rng.standard_gamma(np.sum(~failed), len(rate), dtype=np.float32)
    return np.float32(times.sum()) + extra / np.float32(rate)


@chapter.right("mark_totals")
def overwrites_the_rates(rate, times, failed, rng):
    rate[:] = times.sum() - np.log(rng.random((np.sum(~failed), len(rate)))).sum(axis=0) / rate
    return rate


@chapter.wrong("mark_totals", says="your totals where rate is 2")
def first_rate_for_all(rate, times, failed, rng):
    return times.sum() + rng.gamma(np.sum(~failed), 1 / rate[0], len(rate))


@chapter.wrong("mark_totals", says="your totals")
def extends_the_failed_bulbs(rate, times, failed, rng):
    return times.sum() + rng.gamma(np.sum(failed), 1 / rate)


@chapter.wrong("mark_totals", says="your totals")
def rate_as_the_scale(rate, times, failed, rng):
    return times.sum() + rng.gamma(np.sum(~failed), rate)


@chapter.wrong("mark_totals", says="your totals")
def one_draw_for_all_rates(rate, times, failed, rng):
    return times.sum() + rng.gamma(np.sum(~failed)) / rate


@chapter.wrong("mark_totals", says="your totals")
def one_draw_for_all_bulbs(rate, times, failed, rng):
    return times.sum() + np.sum(~failed) * rng.exponential(1 / rate)


@chapter.right("mark_rates")
def chain_by_chain(times, failed, chains, rng):
    watched = float(times.sum())
    burning = int(np.sum(~failed))
    rates = []
    for _ in range(chains):
        rate = 1.0
        for _ in range(50):
            total = watched + sum(rng.exponential(1 / rate) for _ in range(burning))
            rate = rng.gamma(len(times) + 1, 1 / (1 + total))
        rates.append(rate)
    return rates


@chapter.right("mark_rates")
def whole_lifetimes_in_single_precision(times, failed, chains, rng):
    rate = np.ones((chains, 1), dtype=np.float32)
    for _ in range(50):
        extra = rng.standard_exponential((chains, len(times)), dtype=np.float32) / rate
        total = (np.float32(times) + extra * ~failed).sum(axis=1, keepdims=True)
        rate = rng.standard_gamma(len(times) + 1, (chains, 1), dtype=np.float32) / (1 + total)
    return rate[:, 0]


def augment(times, failed, chains, rng, shape, prior_rate):
    rate = np.ones(chains)
    for _ in range(50):
        total = times.sum() + rng.gamma(np.sum(~failed), 1 / rate)
        rate = rng.gamma(shape, 1 / (prior_rate + total))
    return rate


@chapter.wrong("mark_rates", says="your rates")
def forgets_the_prior(times, failed, chains, rng):
    return augment(times, failed, chains, rng, len(times) + 1, prior_rate=0)


@chapter.wrong("mark_rates", says="your rates")
def shape_short_by_one(times, failed, chains, rng):
    return augment(times, failed, chains, rng, len(times), prior_rate=1)


@chapter.wrong("mark_rates", says="your rates")
def one_chain_copied(times, failed, chains, rng):
    return np.repeat(augment(times, failed, 1, rng, len(times) + 1, prior_rate=1), chains)


@chapter.wrong("mark_rates", says="after 50 iterations")
def draws_from_the_posterior_directly(times, failed, chains, rng):
    return rng.gamma(1 + failed.sum(), 1 / (1 + times.sum()), chains)


@chapter.right("mark_information")
def imputation_by_imputation(theta, z):
    scores = [(count + 34) / theta - 38 / (1 - theta) for count in z.tolist()]
    bends = [(count + 34) / theta**2 + 38 / (1 - theta) ** 2 for count in z.tolist()]
    squares = [score**2 for score in scores]
    return statistics.fmean(bends) - statistics.fmean(squares) + statistics.fmean(scores) ** 2


@chapter.right("mark_information")
def from_two_moments_in_single_precision(theta, z):
    z = np.float32(z)
    return (z.mean() + 34 - z.var()) / np.float32(theta) ** 2 + 38 / np.float32(1 - theta) ** 2


@chapter.wrong("mark_information", says="your estimate at θ = 0.30")
def takes_the_mean_score_as_zero(theta, z):
    score = (z + 34) / theta - 38 / (1 - theta)
    return np.mean((z + 34) / theta**2 + 38 / (1 - theta) ** 2 - score**2)


@chapter.wrong("mark_information", says="your estimate at")
def adds_the_variance(theta, z):
    return (z.mean() + 34 + z.var()) / theta**2 + 38 / (1 - theta) ** 2


@chapter.wrong("mark_information", says="depends on the imputations")
def differentiates_the_likelihood(theta, z):
    return 125 / (2 + theta) ** 2 + 38 / (1 - theta) ** 2 + 34 / theta**2


test_trials = chapter.trials()
