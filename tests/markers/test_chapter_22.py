"""Right and wrong answers to the exercises of chapter 22."""

import numpy as np
from scipy import optimize, stats

from tests.markers.harness import Chapter

chapter = Chapter("22")


def misfit(a, b, c):
    return chapter["log_ozone"] - chapter["line"](a, b, c)


@chapter.right("mark_forgiving")
def written_out_with_no_constants(a, b, c, sigma):
    squares = (misfit(a, b, c) / sigma[:, None]) ** 2
    return -2.5 * np.log(4 + squares).sum(axis=1) - 117 * np.log(sigma)


@chapter.right("mark_forgiving")
def point_by_point_in_single_precision(a, b, c, sigma):
    rows = zip(misfit(a, b, c), sigma)
    return np.float32([stats.t(4, scale=s).logpdf(row).sum() - np.log(s) for row, s in rows])


@chapter.wrong("mark_forgiving", says="your log-density")
def without_the_prior(a, b, c, sigma):
    return stats.t.logpdf(misfit(a, b, c), 4, scale=sigma[:, None]).sum(axis=1)


@chapter.wrong("mark_forgiving", says="shape")
def summed_over_the_points_too(a, b, c, sigma):
    return stats.t.logpdf(misfit(a, b, c), 4, scale=sigma[:, None]).sum()


@chapter.right("mark_forecast")
def by_solving_for_the_ends(mean, sigma):
    def excess(end, chance):
        return stats.norm.cdf(end, mean, sigma).mean() - chance

    return [np.exp(optimize.brentq(excess, -50, 50, chance)) for chance in (0.05, 0.95)]


@chapter.right("mark_forecast")
def by_sorting_in_place(mean, sigma):
    mean += sigma * chapter["rng"].standard_normal(len(mean))
    mean.sort()
    return np.exp(mean[len(mean) // 20]), np.exp(mean[-len(mean) // 20])


@chapter.wrong("mark_forecast", says="chance of a reading")
def from_the_posterior_means_alone(mean, sigma):
    return np.exp(stats.norm.interval(0.9, mean.mean(), sigma.mean()))


@chapter.wrong("mark_forecast", says="chance of a reading")
def left_as_logarithms(mean, sigma):
    return np.quantile(chapter["rng"].normal(mean, sigma), [0.05, 0.95])


@chapter.right("mark_divide")
def by_a_reciprocal(top, bottom):
    return top * type(top)(1 / bottom.value, [(bottom, -(bottom.value**-2))])


@chapter.right("mark_divide")
def by_the_quotient_rule(top, bottom):
    t, b = top.value, bottom.value
    return type(top)(t / b, ((bottom, -t / b**2), (top, b / b**2)))


@chapter.wrong("mark_divide", says="the gradient")
def with_the_sign_lost(top, bottom):
    t, b = top.value, bottom.value
    return type(top)(t / b, [(top, 1 / b), (bottom, t / b**2)])


@chapter.wrong("mark_divide", says="Traced number")
def a_plain_number(top, bottom):
    return top.value / bottom.value


test_trials = chapter.trials()
