"""Right and wrong answers to the exercises of chapter 1."""

import math
import statistics

import numpy as np

from mclib import Estimate
from tests.markers.harness import Chapter

chapter = Chapter("01")


def inside(dim, size, rng):
    return np.sum(rng.uniform(-1, 1, (size, dim)) ** 2, axis=1) < 1


@chapter.right("mark_volume")
def one_point_at_a_time(dim, size, rng):
    count = sum(math.hypot(*rng.uniform(-1, 1, dim)) < 1 for _ in range(size))
    share = count / size
    return Estimate(2**dim * share, 2**dim * math.sqrt(share * (1 - share) / size))


@chapter.right("mark_volume")
def one_corner_in_single_precision(dim, size, rng):
    x = rng.random((size, dim), dtype=np.float32)
    return Estimate.from_draws(np.float32(2**dim) * (np.linalg.norm(x, axis=1) < 1))


@chapter.wrong("mark_volume", says="your volume .* D = 3")
def the_cube_always_has_volume_four(dim, size, rng):
    return 4 * Estimate.from_draws(inside(dim, size, rng))


@chapter.wrong("mark_volume", says="your standard error")
def always_fifty_thousand_points(dim, size, rng):
    return 2**dim * Estimate.from_draws(inside(dim, 50_000, rng))


@chapter.wrong("mark_volume", says="your standard error")
def the_spread_for_the_error(dim, size, rng):
    values = 2**dim * inside(dim, size, rng)
    return Estimate(values.mean(), values.std())


@chapter.wrong("mark_volume", says="of type float64")
def without_an_error(dim, size, rng):
    return 2**dim * inside(dim, size, rng).mean()


def savings(delays):
    return delays.max(axis=1) - delays[:, :-1].max(axis=1)


@chapter.right("mark_saving")
def dinner_by_dinner(delays):
    saved = [max(row) - max(row[:-1]) for row in delays.tolist()]
    return Estimate(statistics.fmean(saved), statistics.stdev(saved) / math.sqrt(len(saved)))


@chapter.right("mark_saving")
def in_place_and_in_single_precision(delays):
    before = delays.max(axis=1).astype(np.float32)
    delays[:, -1] = 0
    return Estimate.from_draws(before - chapter["wait"](delays).astype(np.float32))


@chapter.right("mark_saving")
def from_ten_batches(delays):
    return Estimate.from_draws(savings(delays).reshape(10, -1).mean(axis=1))


@chapter.wrong("mark_saving", says="your saving for the last column")
def drops_the_first_guest(delays):
    return Estimate.from_draws(savings(delays[:, ::-1]))


@chapter.wrong("mark_saving", says="your saving for the last column")
def drops_whoever_is_latest(delays):
    return Estimate.from_draws(savings(np.sort(delays, axis=1)))


@chapter.wrong("mark_saving", says="over all .* rows")
def half_of_the_rows_for_each_list(delays):
    first, second = np.split(delays, 2)
    return Estimate.from_draws(first.max(axis=1)) - Estimate.from_draws(second[:, :-1].max(axis=1))


@chapter.wrong("mark_saving", says="your standard error")
def always_a_thousand_rows(delays):
    return Estimate(savings(delays).mean(), savings(delays).std() / math.sqrt(1000))


def double_until(enough, hits):
    draws = 100
    count = hits(draws)
    while count < enough:
        count += hits(draws)
        draws *= 2
    return count, draws


@chapter.right("mark_rare")
def a_trial_run_and_then_chernoff(hits):
    count, draws = double_until(30, hits)
    size = np.ceil(3 * np.log(2 / 0.05) / (count / draws * 0.1**2))
    return hits(size) / size


@chapter.right("mark_rare")
def slowly_growing_batches_in_single_precision(hits):
    count = draws = 0
    while count < 500:
        batch = 100 + draws // 5
        count += hits(batch)
        draws += batch
    return np.float32(count) / np.float32(draws)


@chapter.wrong("mark_rare", says="your misses")
def stops_at_two_hundred_hits(hits):
    count, draws = double_until(200, hits)
    return count / draws


@chapter.wrong("mark_rare", says="your average number of draws")
def enough_for_the_rarest(hits):
    return hits(1_107_000_000) / 1_107_000_000


@chapter.wrong("mark_rare", says="your result holds NaN")
def divides_nothing_by_nothing(hits):
    return np.float64(hits(0)) / 0


@chapter.wrong("mark_rare", says="your batches are too small")
def one_draw_a_call(hits):
    count = draws = 0
    while count < 1107:
        count += hits(1)
        draws += 1
    return count / draws


test_trials = chapter.trials()
