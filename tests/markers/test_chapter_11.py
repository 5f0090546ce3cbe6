"""Right and wrong answers to the exercises of chapter 11."""

import math
import statistics

import numpy as np
from scipy import stats

from mclib import Estimate
from tests.markers.harness import Chapter

chapter = Chapter("11")


@chapter.right("mark_length")
def rounded_up(steps, sd, ess, wanted):
    return math.ceil(math.ceil((sd / wanted) ** 2) * steps / ess)


@chapter.right("mark_length")
def scaling_the_pilot_in_single_precision(steps, sd, ess, wanted):
    pilot_error = np.float32(sd) / np.sqrt(np.float32(ess))
    return steps * (pilot_error / wanted) ** 2


@chapter.wrong("mark_length", says="your 10,000 steps")
def as_if_independent(steps, sd, ess, wanted):
    return (sd / wanted) ** 2


@chapter.wrong("mark_length", says="your 185,000 steps")
def only_the_extra_steps(steps, sd, ess, wanted):
    return (sd / wanted) ** 2 * steps / ess - steps


@chapter.wrong("mark_length", says="MCSE after your")
def assumes_a_pilot_of_5000(steps, sd, ess, wanted):
    return (sd / wanted) ** 2 * 5000 / ess


@chapter.wrong("mark_length", says="MCSE after your")
def sd_for_variance(steps, sd, ess, wanted):
    return sd / wanted**2 * steps / ess


@chapter.right("mark_batches")
def batch_by_batch(chain, batches):
    size = len(chain) // batches
    averages = [statistics.fmean(chain[i : i + size]) for i in range(0, len(chain), size)]
    return statistics.stdev(averages) / math.sqrt(batches)


@chapter.right("mark_batches")
def centred_in_place_in_single_precision(chain, batches):
    chain -= chain.mean()
    return np.float32(chain).reshape(batches, -1).mean(axis=1).std() / math.sqrt(batches)


@chapter.right("mark_batches")
def by_an_estimate(chain, batches):
    return Estimate.from_draws(np.mean(np.split(chain, batches), axis=1)).se


@chapter.wrong("mark_batches", says="your error from 25 batches")
def spread_of_the_averages(chain, batches):
    return chain.reshape(batches, -1).mean(axis=1).std(ddof=1)


@chapter.wrong("mark_batches", says="your error from 40 batches")
def always_25_batches(chain, batches):
    return chain.reshape(25, -1).mean(axis=1).std(ddof=1) / 5


@chapter.wrong("mark_batches", says="your error from")
def from_the_autocorrelations(chain, batches):
    return chain.std() * np.sqrt(chapter["autocorrelation_time"](chain) / len(chain))


@chapter.right("mark_examiner")
def by_a_histogram_in_single_precision(step, rng):
    x = step(rng.standard_normal(200_000, dtype=np.float32), rng)
    counts, _ = np.histogram(stats.norm.cdf(x), bins=20, range=(0, 1))
    return bool(stats.chisquare(counts).pvalue > 1e-7)


@chapter.right("mark_examiner")
def pooling_batches_in_a_loop(step, rng):
    x = np.concatenate([step(rng.standard_normal(10_000), rng) for _ in range(30)])
    return all(abs(np.mean(x < z) - stats.norm.cdf(z)) < 0.0055 for z in np.linspace(-2, 2, 17))


@chapter.right("mark_examiner")
def after_several_steps(step, rng):
    x = rng.standard_normal(100_000)
    for _ in range(5):
        x = step(x, rng)
    return stats.kstest(x, "norm").pvalue > 5e-7


@chapter.wrong("mark_examiner", says="False, on a kernel that is sound, but had")
def at_the_customary_level(step, rng):
    x = step(rng.standard_normal(400_000), rng)
    return stats.kstest(x, "norm", method="asymp").pvalue > 0.05


@chapter.wrong("mark_examiner", says="False, on a kernel that is sound, but had")
def at_one_per_cent_after_several_steps(step, rng):
    x = rng.standard_normal(100_000)
    for _ in range(4):
        x = step(x, rng)
    return stats.kstest(x, "norm").pvalue > 0.01


@chapter.wrong("mark_examiner", says="False, on a kernel that is sound, but had")
def at_one_in_a_thousand(step, rng):
    return stats.kstest(step(rng.standard_normal(200_000), rng), "norm").pvalue > 0.001


@chapter.right("mark_examiner")
def at_just_one_in_a_million(step, rng):
    return stats.kstest(step(rng.standard_normal(200_000), rng), "norm").pvalue > 1e-6


@chapter.wrong("mark_examiner", says="only flips the sign")
def waits_for_convergence(step, rng):
    x = np.zeros(20_000)
    for _ in range(30):
        x = step(x, rng)
    return stats.kstest(x, "norm").pvalue > 1e-7


@chapter.wrong("mark_examiner", says="your verdict, True")
def too_few_draws(step, rng):
    return stats.kstest(step(rng.standard_normal(1000), rng), "norm").pvalue > 1e-7


@chapter.wrong("mark_examiner", says="should be True or False")
def returns_the_p_value(step, rng):
    return stats.kstest(step(rng.standard_normal(100_000), rng), "norm").pvalue


test_trials = chapter.trials()
