"""Right and wrong answers to the exercises of chapter 14."""

import numpy as np
from scipy import special, stats

from tests.markers.harness import Chapter

chapter = Chapter("14")


@chapter.right("mark_combination")
def row_by_row_in_place(first, second, gamma):
    for i in range(len(first)):
        first[i] *= gamma
        first[i, i] += 1 - gamma
    return [list(row @ second) for row in first]


@chapter.right("mark_combination")
def in_single_precision(first, second, gamma):
    first, second = np.float32([first, second])
    return gamma * first @ second + (1 - gamma) * second


@chapter.wrong("mark_combination", says="your row sums")
def multiplies_entry_by_entry(first, second, gamma):
    return gamma * first * second + (1 - gamma) * second


@chapter.wrong("mark_combination", says="your matrix")
def only_a_mixture(first, second, gamma):
    return gamma * first + (1 - gamma) * second


def conditional(Q, x, block):
    inner = Q[np.ix_(block, block)]
    return x[:, block] - np.linalg.solve(inner, Q[block] @ x.T).T, np.linalg.inv(inner)


@chapter.right("mark_block")
def chain_by_chain_in_place(Q, x, block, rng):
    for row in x:
        mean, spread = conditional(Q, row[None], block)
        row[block] = rng.multivariate_normal(mean[0], spread)
    return x[:, block].tolist()


@chapter.right("mark_block")
def by_the_precisions_factor_in_single_precision(Q, x, block, rng):
    mean, _ = conditional(np.float32(Q), np.float32(x), block)
    factor = np.linalg.cholesky(np.float32(Q[np.ix_(block, block)]))
    return mean + np.linalg.solve(factor.T, rng.standard_normal(mean.T.shape, np.float32)).T


@chapter.wrong("mark_block", says="each chain's conditional mean")
def first_chain_speaks_for_all(Q, x, block, rng):
    mean, spread = conditional(Q, x, block)
    return rng.multivariate_normal(mean[0], spread, len(x))


@chapter.wrong("mark_block", says="your draws")
def one_noise_for_all_chains(Q, x, block, rng):
    mean, spread = conditional(Q, x, block)
    return mean + rng.multivariate_normal(np.zeros(len(block)), spread)


@chapter.wrong("mark_block", says="covariance")
def factor_not_transposed(Q, x, block, rng):
    mean, spread = conditional(Q, x, block)
    return mean + rng.standard_normal(mean.shape) @ np.linalg.cholesky(spread)


@chapter.wrong("mark_block", says="covariance")
def one_column_at_a_time(Q, x, block, rng):
    for j in block:
        x[:, j] = rng.normal(x[:, j] - x @ Q[j] / Q[j, j], Q[j, j] ** -0.5)
    return x[:, block]


@chapter.wrong("mark_block", says="your draws")
def columns_in_increasing_order(Q, x, block, rng):
    return by_the_precisions_factor_in_single_precision(Q, x, sorted(block), rng)


@chapter.wrong("mark_block", says=r"has shape \(5000, 4\)")
def returns_the_whole_state(Q, x, block, rng):
    x[:, block] = by_the_precisions_factor_in_single_precision(Q, x, block, rng)
    return x


def totals_without(heads, tosses, z, i):
    """Return the heads and the tails of the other coins, by type."""
    heads, z = np.delete(heads, i), np.delete(z, i)
    return np.bincount(z, heads, minlength=2), np.bincount(z, tosses - heads, minlength=2)


@chapter.right("mark_coins")
def by_the_whole_joint_in_place(heads, tosses, z, i):
    weights = [1, 1]
    for choice in (0, 1):
        z[i] = choice
        for k in (0, 1):
            weights[choice] *= special.beta(1 + sum(heads[z == k]), 1 + sum(tosses - heads[z == k]))
    return weights[1] / sum(weights)


@chapter.right("mark_coins")
def by_the_beta_binomial_in_single_precision(heads, tosses, z, i):
    h, t = totals_without(heads, tosses, z, i)
    weights = np.float32(stats.betabinom.pmf(heads[i], tosses, h + 1, t + 1))
    return weights[1] / weights.sum()


@chapter.wrong("mark_coins", says="your chance for coin")
def plugs_in_the_mean_chances(heads, tosses, z, i):
    h, t = totals_without(heads, tosses, z, i)
    weights = stats.binom.pmf(heads[i], tosses, (h + 1) / (h + t + 2))
    return weights[1] / weights.sum()


@chapter.wrong("mark_coins", says="your chance for coin")
def forgets_to_divide(heads, tosses, z, i):
    h, t = totals_without(heads, tosses, z, i)
    return special.softmax(special.betaln(h + heads[i] + 1, t + tosses - heads[i] + 1))[1]


@chapter.wrong("mark_coins", says="out of 7")
def assumes_five_tosses(heads, tosses, z, i):
    return by_the_beta_binomial_in_single_precision(heads.clip(0, 5), 5, z, i)


test_trials = chapter.trials()
