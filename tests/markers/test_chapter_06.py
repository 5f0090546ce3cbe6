"""Right and wrong answers to the exercises of chapter 6."""

import math

import numpy as np

from tests.markers.harness import Chapter

chapter = Chapter("06")


@chapter.right("mark_survivors")
def choice_by_choice(shares, N):
    return sum(share * (1 - share) ** before for share in shares for before in range(N))


@chapter.right("mark_survivors")
def in_place_in_single_precision(shares, N):
    shares -= 1
    return len(shares) - np.sum(np.float32(-shares) ** N)


@chapter.wrong("mark_survivors", says="your answer for 4 choices")
def by_the_poisson_approximation(shares, N):
    return np.sum(1 - np.exp(-N * shares))


@chapter.wrong("mark_survivors", says="your answer for 4 choices")
def as_if_the_shares_were_equal(shares, N):
    return len(shares) * (1 - (1 - 1 / len(shares)) ** N)


@chapter.wrong("mark_survivors", says=r"your answer has shape \(3,\)")
def forgets_to_add_up(shares, N):
    return 1 - (1 - shares) ** N


@chapter.right("mark_stream")
def by_a_race(stream, rng):
    return min(stream, key=lambda pair: rng.exponential() / pair[1])[0]


@chapter.right("mark_stream")
def by_gumbel_noise_in_single_precision(stream, rng):
    best = -math.inf
    for x, w in stream:
        score = np.float32(math.log(w) + rng.gumbel())
        if score > best:
            best, holder = score, np.float32(x)
    return holder


@chapter.wrong("mark_stream", says="your choices among")
def largest_weight_times_a_uniform(stream, rng):
    return max(stream, key=lambda pair: rng.random() * pair[1])[0]


@chapter.wrong("mark_stream", says="your choice was")
def returns_the_place_in_the_stream(stream, rng):
    return by_a_race(enumerate(w for _, w in stream), rng)


@chapter.wrong("mark_stream", says="your choices among the weights .0.01")
def assumes_the_total(stream, rng):
    ticket = 10 * rng.random()
    for x, w in stream:
        ticket -= w
        if ticket < 0:
            return x
    return x


@chapter.wrong("mark_stream", says="your choices among")
def one_uniform_for_the_whole_stream(stream, rng):
    u, total = rng.random(), 0
    for x, w in stream:
        total += w
        if u < w / total:
            holder = x
    return holder


@chapter.right("mark_champion")
def pool_by_pool_in_place(champions, R, rng):
    for i, champion in enumerate(champions):
        pool = np.append(champion, chapter["q"].rvs(R - 1, random_state=rng))
        w = chapter["w_bar"](pool)
        champions[i] = rng.choice(pool, p=w / w.sum())
    return champions


def pools_for(champions, R, rng):
    return np.column_stack([champions, rng.exponential(1.5, (len(champions), R - 1))])


def race(pools, rng):
    seats = np.argmin(rng.exponential(size=pools.shape) / chapter["w_bar"](pools), axis=1)
    return pools[np.arange(len(pools)), seats]


@chapter.right("mark_champion")
def by_a_race_in_single_precision(champions, R, rng):
    return race(pools_for(champions, R, rng).astype(np.float32), rng).tolist()


@chapter.wrong("mark_champion", says="your light champions that stay")
def draws_from_the_target(champions, R, rng):
    return rng.gamma(3, size=len(champions))


@chapter.wrong("mark_champion", says="champions that stay, with R = 5")
def always_one_challenger(champions, R, rng):
    return race(pools_for(champions, 2, rng), rng)


@chapter.wrong("mark_champion", says="champions that stay, with R = 2")
def one_challenger_too_many(champions, R, rng):
    return race(pools_for(champions, R + 1, rng), rng)


@chapter.wrong("mark_champion", says="every call gave the same result")
def does_nothing(champions, R, rng):
    return champions


@chapter.wrong("mark_champion", says="your winners")
def the_same_challengers_for_all(champions, R, rng):
    pools = pools_for(champions, R, rng)
    pools[:, 1:] = pools[0, 1:]
    return race(pools, rng)


@chapter.wrong("mark_champion", says="your new champions that differ|your winners")
def one_pool_for_everybody(champions, R, rng):
    pool = pools_for(champions, R, rng).ravel()
    pool = np.append(pool, champions)
    w = chapter["w_bar"](pool)
    return rng.choice(pool, len(champions), p=w / w.sum())


test_trials = chapter.trials()
