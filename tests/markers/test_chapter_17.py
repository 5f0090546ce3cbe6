"""Right and wrong answers to the exercises of chapter 17."""

import math

import numpy as np

from tests.markers.harness import Chapter

chapter = Chapter("17")


@chapter.right("mark_schedule")
def by_repeated_multiplication(drop, steps):
    factor = (math.log(2) / math.log(1000)) ** (1 / (steps - 1))
    schedule = [drop / math.log(2)]
    while len(schedule) < steps:
        schedule.append(schedule[-1] * factor)
    return schedule


@chapter.right("mark_schedule")
def by_logs_in_single_precision(drop, steps):
    ends = np.log(drop / np.log(np.float32([2, 1000])))
    return np.exp(np.linspace(*ends, steps, dtype=np.float32))


@chapter.wrong("mark_schedule", says="your later ratios")
def linear(drop, steps):
    return np.linspace(drop / math.log(2), drop / math.log(1000), steps)


@chapter.wrong("mark_schedule", says="your last chance")
def stops_one_step_short(drop, steps):
    return np.geomspace(drop / math.log(2), drop / math.log(1000), steps, endpoint=False)


@chapter.wrong("mark_schedule", says="drop of 30")
def ignores_the_drop(drop, steps):
    return by_repeated_multiplication(1, steps)


@chapter.wrong("mark_schedule", says="your lowest temperature")
def loses_the_sign(drop, steps):
    return np.geomspace(drop / math.log(0.5), drop / math.log(0.001), steps)


@chapter.right("mark_swap")
def from_the_whole_joint(log_prior, log_likelihood, x_cold, x_hot, cold, hot):
    def joint(points):
        pairs = zip(points, [cold, hot])
        return math.prod(math.exp(log_prior(x) + log_likelihood(x) / t) for x, t in pairs)

    return min(1, joint([x_hot, x_cold]) / joint([x_cold, x_hot]))


@chapter.right("mark_swap")
def in_single_precision(log_prior, log_likelihood, x_cold, x_hot, cold, hot):
    rise = np.float32(log_likelihood(x_hot)) - np.float32(log_likelihood(x_cold))
    return np.minimum(np.exp(np.float32(1 / cold - 1 / hot) * rise), 1)


@chapter.wrong("mark_swap", says="your chance with 0.5 at")
def can_exceed_one(log_prior, log_likelihood, x_cold, x_hot, cold, hot):
    return np.exp((1 / cold - 1 / hot) * (log_likelihood(x_hot) - log_likelihood(x_cold)))


@chapter.wrong("mark_swap", says="your chance with 1.0 at τ = 2")
def takes_cold_to_be_one(log_prior, log_likelihood, x_cold, x_hot, cold, hot):
    return from_the_whole_joint(log_prior, log_likelihood, x_cold, x_hot, 1, hot)


@chapter.wrong("mark_swap", says="your chance")
def upside_down(log_prior, log_likelihood, x_cold, x_hot, cold, hot):
    return from_the_whole_joint(log_prior, log_likelihood, x_hot, x_cold, cold, hot)


@chapter.right("mark_rungs")
def chain_by_chain_in_place(k, heights, ladder, log_Z, rng):
    for i, old in enumerate(k):
        new = old + rng.choice([-1, 1])
        if 0 <= new < len(ladder):
            logs = heights[i] / ladder - log_Z
            if math.log(rng.random()) < logs[new] - logs[old]:
                k[i] = new
    return k.tolist()


@chapter.right("mark_rungs")
def bounces_with_a_correction_in_single_precision(k, heights, ladder, log_Z, rng):
    top = len(ladder) - 1
    new = top - np.abs(top - np.abs(k + rng.choice([-1, 1], len(k))))
    choices = np.where(np.arange(top + 1) % top == 0, 1, 2)
    logs = np.float32(heights[:, None] / ladder - log_Z - np.log(choices))
    rows = np.arange(len(k))
    return np.where(-rng.exponential(size=len(k)) < logs[rows, new] - logs[rows, k], new, k)


def move(k, heights, ladder, log_Z, rng, directions=None, uniforms=None):
    directions = rng.choice([-1, 1], len(k)) if directions is None else directions
    uniforms = rng.random(len(k)) if uniforms is None else uniforms
    new = np.clip(k + directions, 0, len(ladder) - 1)
    log_ratio = heights / ladder[new] - log_Z[new] - heights / ladder[k] + log_Z[k]
    return np.where(np.log(uniforms) < log_ratio, new, k)


@chapter.wrong("mark_rungs", says="your chains on rung")
def leaves_out_the_constants(k, heights, ladder, log_Z, rng):
    return move(k, heights, ladder, 0 * log_Z, rng)


@chapter.wrong("mark_rungs", says="your chains on rung")
def accepts_everything(k, heights, ladder, log_Z, rng):
    return np.clip(k + rng.choice([-1, 1], len(k)), 0, len(ladder) - 1)


@chapter.wrong("mark_rungs", says="your chains on rung")
def first_chain_speaks_for_all(k, heights, ladder, log_Z, rng):
    return move(k, heights[0], ladder, log_Z, rng)


@chapter.wrong("mark_rungs", says="your chains on rung")
def one_direction_for_all_chains(k, heights, ladder, log_Z, rng):
    return move(k, heights, ladder, log_Z, rng, directions=rng.choice([-1, 1]))


@chapter.wrong("mark_rungs", says="your chains on rung")
def one_uniform_for_all_chains(k, heights, ladder, log_Z, rng):
    return move(k, heights, ladder, log_Z, rng, uniforms=rng.random())


@chapter.wrong("mark_rungs", says="your chains on rung")
def assumes_that_temperatures_double(k, heights, ladder, log_Z, rng):
    return move(k, heights, 2.0 ** np.arange(len(ladder)), log_Z, rng)


@chapter.wrong("mark_rungs", says="your longest move")
def jumps_to_any_rung(k, heights, ladder, log_Z, rng):
    logs = heights[:, None] / ladder - log_Z
    return np.argmax(logs + rng.gumbel(size=logs.shape), axis=1)


test_trials = chapter.trials()
