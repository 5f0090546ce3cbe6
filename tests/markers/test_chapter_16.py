"""Right and wrong answers to the exercises of chapter 16."""

import numpy as np

from tests.markers.harness import Chapter

chapter = Chapter("16")


@chapter.right("mark_gradient")
def point_by_point(x):
    return [[-a + 8 * a * (b - a * a), -4 * (b - a * a)] for a, b in x]


@chapter.right("mark_gradient")
def in_single_precision(x):
    return np.float32(point_by_point(np.float32(x)))


@chapter.right("mark_gradient")
def written_over_its_input(x):
    bend = x[:, 1] - x[:, 0] ** 2
    x[:, 0] *= 8 * bend - 1
    x[:, 1] = -4 * bend
    return x


@chapter.wrong("mark_gradient", says="your slope")
def gradient_of_the_energy(x):
    return -np.array(point_by_point(x))


@chapter.wrong("mark_gradient", says=r"shape \(2, 7\)")
def a_row_for_each_coordinate(x):
    return np.transpose(point_by_point(x))


@chapter.wrong("mark_gradient", says="your slope")
def the_banana_of_chapter_10(x):
    bend = x[:, 1] - x[:, 0] ** 2 / 2
    return np.column_stack([-x[:, 0] + 4 * bend * x[:, 0], -4 * bend])


@chapter.right("mark_thrifty")
def merged_kicks_in_place(x, v, grad, step, count):
    v += step / 2 * grad(x)
    for _ in range(count - 1):
        x += step * v
        v += step * grad(x)
    x += step * v
    v += step / 2 * grad(x)
    return [x, v]


@chapter.right("mark_thrifty")
def velocity_verlet_in_single_precision(x, v, grad, step, count):
    force = grad(x)
    for _ in range(count):
        x = np.float32(x + step * v + step**2 / 2 * force)
        new_force = grad(x)
        v = np.float32(v + step * (force + new_force) / 2)
        force = new_force
    return x, v


@chapter.wrong("mark_thrifty", says="your calls")
def no_cheaper(x, v, grad, step, count):
    return chapter["leapfrog"](x, v, grad, step, count)


@chapter.wrong("mark_thrifty", says="your x")
def uses_the_ridge_whatever_it_is_given(x, v, grad, step, count):
    return merged_kicks_in_place(x, v, chapter["ridge"].grad, step, count)


@chapter.wrong("mark_thrifty", says="your v")
def turns_round_at_the_end(x, v, grad, step, count):
    x, v = merged_kicks_in_place(x, v, grad, step, count)
    return x, -v


@chapter.wrong("mark_thrifty", says="your x")
def drifts_first(x, v, grad, step, count):
    for _ in range(count):
        x = x + step / 2 * v
        v = v + step * grad(x)
        x = x + step / 2 * v
    return x, v


def propose(x, target, scales, v):
    new_x, new_v = chapter["leapfrog"](x, v, target.grad, 0.5 * scales, 3)
    hamiltonian = chapter["hamiltonian"]
    return new_x, hamiltonian(target, x, v) - hamiltonian(target, new_x, new_v)


@chapter.right("mark_mass")
def chain_by_chain_in_place(x, target, scales, rng):
    for row in x:
        new, log_ratio = propose(row[None], target, scales, rng.normal(size=(1, len(row))))
        if -rng.exponential() < log_ratio[0]:
            row[:] = new[0]
    return x


@chapter.right("mark_mass")
def with_a_mass_matrix_in_single_precision(x, target, scales, rng):
    mass = 1 / scales**2
    p = rng.normal(0, np.sqrt(mass), x.shape)
    before = np.sum(p**2 / mass, axis=1) / 2 - target.log_density(x)
    new = np.float32(x)
    for _ in range(3):
        p = p + 0.25 * target.grad(new)
        new = np.float32(new + 0.5 * p / mass)
        p = p + 0.25 * target.grad(new)
    after = np.sum(p**2 / mass, axis=1) / 2 - target.log_density(new)
    accept = rng.random(len(x)) < np.exp(before - after)
    return np.float32(np.where(accept[:, None], new, x))


@chapter.wrong("mark_mass", says="your")
def never_rejects(x, target, scales, rng):
    return propose(x, target, scales, rng.standard_normal(x.shape))[0]


@chapter.wrong("mark_mass", says="your")
def draws_from_the_target_instead(x, target, scales, rng):
    return target.draw(len(x), rng)


@chapter.wrong("mark_mass", says="your")
def four_steps(x, target, scales, rng):
    return chapter["hmc_step"](x, rng, target, 0.5 * scales, 4)


@chapter.wrong("mark_mass", says="your")
def one_uniform_for_all_chains(x, target, scales, rng):
    new, log_ratio = propose(x, target, scales, rng.standard_normal(x.shape))
    return np.where(np.log(rng.random()) < log_ratio[:, None], new, x)


@chapter.wrong("mark_mass", says="your")
def one_flick_for_all_chains(x, target, scales, rng):
    flick = np.tile(rng.standard_normal(x.shape[1]), (len(x), 1))
    new, log_ratio = propose(x, target, scales, flick)
    return np.where(np.log(rng.random((len(x), 1))) < log_ratio[:, None], new, x)


@chapter.wrong("mark_mass", says="chains that move")
def stays_put(x, target, scales, rng):
    rng.random()
    return x


test_trials = chapter.trials()
