"""Right and wrong answers to the exercises of chapter 13."""

import itertools
import math

import numpy as np
from scipy import sparse

from mclib.models import ising
from tests.markers.harness import Chapter

chapter = Chapter("13")
YES, NO = 0, 1
BLOCK = ("tub", "lung", "either")


@chapter.right("mark_blanket")
def as_a_list_with_repeats(parents, name):
    found = parents[name]
    for child in parents:
        if child != name and name in parents[child]:
            found += [child, *parents[child]]
    return [other for other in found if other != name]


@chapter.right("mark_blanket")
def by_marrying_the_parents(parents, name):
    names = np.array(list(parents))
    families = np.array([np.isin(names, [child, *parents[child]]) for child in parents])
    return set(names[families[:, names == name].T[0] @ families & (names != name)])


@chapter.wrong("mark_blanket", says=r"'asia' should not include \['asia'\]")
def includes_itself(parents, name):
    return {name, *by_marrying_the_parents(parents, name)}


@chapter.wrong("mark_blanket", says=r"'tub' leaves out \['lung'\]")
def forgets_the_other_parents(parents, name):
    return {*parents[name], *(child for child in parents if name in parents[child])}


@chapter.wrong("mark_blanket", says="should not include")
def adds_the_siblings(parents, name):
    siblings = {other for other in parents if set(parents[other]) & set(parents[name])}
    return (by_marrying_the_parents(parents, name) | siblings) - {name}


SETTINGS = np.array(list(itertools.product([YES, NO], repeat=3)))


def chances_of_settings(x, tables=("tub", "lung", "either", "xray", "dysp")):
    asia, entry = chapter["asia"], chapter["entry"]
    stories = [x | dict(zip(BLOCK, setting)) for setting in SETTINGS]
    products = np.array([math.prod(entry(asia, t, story) for t in tables) for story in stories])
    return products / products.sum(axis=0)


def with_settings(x, chosen):
    return x | dict(zip(BLOCK, SETTINGS[chosen].T))


@chapter.right("mark_block")
def chain_by_chain_in_place(x, rng):
    for i in range(len(x["tub"])):
        chances = chances_of_settings({name: x[name][i] for name in x})
        x["tub"][i], x["lung"][i], x["either"][i] = SETTINGS[rng.choice(8, p=chances)]
    return x


@chapter.right("mark_block")
def by_a_race_in_single_precision(x, rng):
    chances = chances_of_settings(x).astype(np.float32)
    new = with_settings(x, np.argmax(chances / rng.exponential(size=chances.shape), axis=0))
    return {name: values.tolist() for name, values in new.items()}


@chapter.wrong("mark_block", says="your draws of")
def first_chain_speaks_for_all(x, rng):
    return with_settings(x, rng.choice(8, len(x["tub"]), p=chances_of_settings(x)[:, 0]))


@chapter.wrong("mark_block", says="your draws of")
def one_uniform_for_all_chains(x, rng):
    return with_settings(x, np.argmax(chances_of_settings(x).cumsum(axis=0) > rng.random(), axis=0))


@chapter.wrong("mark_block", says="your draws of")
def forgets_the_shortness_of_breath(x, rng):
    chances = chances_of_settings(x, ("tub", "lung", "either", "xray"))
    return with_settings(x, np.argmax(chances / rng.exponential(size=chances.shape), axis=0))


@chapter.wrong("mark_block", says="your draws of")
def one_variable_at_a_time(x, rng):
    return chapter["gibbs_sweep"](chapter["asia"], x, set(x) - set(BLOCK), rng)


@chapter.wrong("mark_block", says="all eight")
def returns_only_the_block(x, rng):
    new = by_a_race_in_single_precision(x, rng)
    return {name: new[name] for name in BLOCK}


def clusters(spins, beta, rng, wrap=True, shared=False):
    """Label each site by its cluster, by passing the smallest label along the bonds."""
    labels = np.arange(spins.size).reshape(spins.shape)
    bonds = {}
    for axis in (1, 2):
        uniforms = rng.random(spins.shape[1:] if shared else spins.shape, dtype=np.float32)
        bonds[axis] = (spins == np.roll(spins, 1, axis)) & (uniforms > np.exp(-2 * beta))
        if not wrap:
            np.moveaxis(bonds[axis], axis, 0)[0] = False
    for _ in range(spins[0].size):
        for axis, bond in bonds.items():
            for joined, step in [(bond, 1), (np.roll(bond, -1, axis), -1)]:
                labels = np.where(joined, np.minimum(labels, np.roll(labels, step, axis)), labels)
    return labels


@chapter.right("mark_clusters")
def flips_half_the_clusters_in_single_precision(spins, beta, rng):
    return np.float32(spins * rng.choice([-1, 1], spins.size)[clusters(spins, beta, rng)])


@chapter.right("mark_clusters")
def lattice_by_lattice_in_place(spins, beta, rng):
    side = spins.shape[1]
    for lattice in spins:
        bonds = np.zeros((side**2, side**2))
        for i, j in np.ndindex(side, side):
            for k, m in [((i + 1) % side, j), (i, (j + 1) % side)]:
                if lattice[i, j] == lattice[k, m] and rng.random() > math.exp(-2 * beta):
                    bonds[i * side + j, k * side + m] = 1
        count, labels = sparse.csgraph.connected_components(sparse.csr_array(bonds), directed=False)
        lattice.flat = rng.choice([-1, 1], count)[labels]
    return spins


@chapter.wrong("mark_clusters", says="stripe")
def checkerboard_and_a_global_flip(spins, beta, rng):
    return ising.sweep(spins, beta, rng=rng) * rng.choice([-1, 1], (len(spins), 1, 1))


@chapter.wrong("mark_clusters", says="stripe")
def only_a_global_flip(spins, beta, rng):
    return spins * rng.choice([-1, 1], (len(spins), 1, 1))


@chapter.wrong("mark_clusters", says="your corners|stripe")
def flips_one_cluster(spins, beta, rng):
    labels = clusters(spins, beta, rng)
    picked = rng.integers(spins[0].size, size=(len(spins), 1))
    chosen = np.take_along_axis(labels.reshape(len(spins), -1), picked, axis=1)
    return np.where(labels == chosen[:, :, None], -spins, spins)


@chapter.wrong("mark_clusters", says="energy")
def does_not_wrap(spins, beta, rng):
    return rng.choice([-1, 1], spins.size)[clusters(spins, beta, rng, wrap=False)]


@chapter.wrong("mark_clusters", says="energy|stripe")
def same_bonds_for_every_lattice(spins, beta, rng):
    return rng.choice([-1, 1], spins.size)[clusters(spins, beta, rng, shared=True)]


test_trials = chapter.trials()
