"""Right and wrong answers to the exercises of chapter 8."""

import graphlib

import numpy as np

from mclib import datasets, graphical
from tests.markers.harness import Chapter

chapter = Chapter("08")
YES, NO = 0, 1


@chapter.right("mark_order")
def depth_first(parents):
    order = []

    def visit(name):
        if name not in order:
            for parent in parents[name]:
                visit(parent)
            order.append(name)

    for name in parents:
        visit(name)
    return order


@chapter.right("mark_order")
def removing_roots_in_place(parents):
    order = []
    while parents:
        root = next(name for name in parents if not parents[name])
        order.append(root)
        del parents[root]
        for others in parents.values():
            if root in others:
                others.remove(root)
    return order


@chapter.right("mark_order")
def by_the_standard_library(parents):
    return graphlib.TopologicalSorter(parents).static_order()


@chapter.wrong("mark_order", says="your list puts .* before its parent")
def children_first(parents):
    return depth_first(parents)[::-1]


@chapter.wrong("mark_order", says="your list holds .*: 0")
def a_single_pass(parents):
    order = []
    for name in parents:
        if set(parents[name]) <= set(order):
            order.append(name)
    return order


@chapter.wrong("mark_order", says="your list holds alone: 0")
def only_variables_with_an_arrow(parents):
    linked = {name for child in parents for name in parents[child]}
    return [name for name in depth_first(parents) if parents[name] or name in linked]


@chapter.wrong("mark_order", says="your list holds")
def copies_the_chapters_networks(parents):
    return list(graphical.read_bif(datasets.path("asia" if "tub" in parents else "alarm")))


def share_of_yes(forced, name, size, rng):
    x, _ = chapter["likelihood_weighting"](chapter["asia"], forced, size, rng)
    return np.mean(x[name] == YES)


@chapter.right("mark_intervention")
def patient_by_patient(forced, name, size, rng):
    asia = chapter["asia"]
    count = 0
    for _ in range(size):
        x = dict(forced)
        for variable, node in asia.nodes.items():
            if variable not in forced:
                chance = node.table[tuple(x[parent] for parent in node.parents)][YES]
                x[variable] = YES if rng.random() < chance else NO
        count += x[name] == YES
    return count / size


@chapter.right("mark_intervention")
def by_surgery_in_single_precision(forced, name, size, rng):
    roots = {v: graphical.Node(["yes", "no"], np.eye(2)[value]) for v, value in forced.items()}
    x = graphical.forward(graphical.Network(chapter["asia"].nodes | roots), size, rng)
    return np.mean(x[name] == YES, dtype=np.float32)


@chapter.wrong("mark_intervention", says="your patients with dysp")
def overwrites_afterwards(forced, name, size, rng):
    x = graphical.forward(chapter["asia"], size, rng) | forced
    return np.mean(x[name] == YES)


@chapter.wrong("mark_intervention", says="your patients with dysp")
def forces_only_the_first(forced, name, size, rng):
    return share_of_yes(dict(list(forced.items())[:1]), name, size, rng)


@chapter.wrong("mark_intervention", says="your patients with dysp")
def always_forces_yes(forced, name, size, rng):
    return share_of_yes(dict.fromkeys(forced, YES), name, size, rng)


@chapter.wrong("mark_intervention", says="your patients with")
def counts_the_noes(forced, name, size, rng):
    return 1 - share_of_yes(forced, name, size, rng)


@chapter.wrong("mark_intervention", says="is a fraction")
def returns_a_count(forced, name, size, rng):
    return size * share_of_yes(forced, name, size, rng)


def with_sicker_tables(size, rng):
    asia = chapter["asia"]
    changed = {name: graphical.Node(["yes", "no"], [0.4, 0.6]) for name in ("tub", "lung")}
    sicker = graphical.Network(asia.nodes | changed)
    x, w = chapter["likelihood_weighting"](sicker, chapter["patient"], size, rng)
    for name in changed:
        w *= chapter["entry"](asia, name, x) / chapter["entry"](sicker, name, x)
    return x, w


@chapter.right("mark_proposal")
def one_draw_at_a_time_in_lists(size, rng):
    asia = chapter["asia"]
    proposed = {"tub": 0.35, "lung": 0.35, "smoke": 0.7}
    columns = {name: [] for name in asia}
    weights = []
    for _ in range(size):
        x = dict(chapter["patient"])
        weight = 1
        for name, node in asia.nodes.items():
            chances = node.table[tuple(x[parent] for parent in node.parents)]
            if name in x:
                weight *= chances[x[name]]
            else:
                chance = proposed.get(name, chances[YES])
                x[name] = YES if rng.random() < chance else NO
                weight *= chances[x[name]] / (chance if x[name] == YES else 1 - chance)
            columns[name].append(x[name])
        weights.append(weight)
    return columns, weights


@chapter.right("mark_proposal")
def from_the_posterior_itself_in_single_precision(size, rng):
    chosen = rng.choice(256, size, p=chapter["posterior"])
    x = {name: values[chosen] for name, values in chapter["every"].items()}
    return x, np.full(size, chapter["p_evidence"], np.float32)


@chapter.wrong("mark_proposal", says="your ESS/R")
def plain_likelihood_weighting(size, rng):
    return chapter["likelihood_weighting"](chapter["asia"], chapter["patient"], size, rng)


@chapter.wrong("mark_proposal", says="your mean weight")
def normalises_the_weights(size, rng):
    x, w = with_sicker_tables(size, rng)
    return x, w / w.sum()


@chapter.wrong("mark_proposal", says="your chance of tub")
def evens_out_the_weights(size, rng):
    x, w = plain_likelihood_weighting(size, rng)
    return x, np.full(size, chapter["p_evidence"]) + (w - w.mean()) / 100


@chapter.wrong("mark_proposal", says="your w has shape")
def resamples_to_a_few_draws(size, rng):
    x, w = plain_likelihood_weighting(size, rng)
    chosen = rng.choice(size, size // 50, p=w / w.sum())
    return {name: values[chosen] for name, values in x.items()}, w.mean() + w[chosen] / 1000


@chapter.wrong("mark_proposal", says="should be a pair")
def returns_them_backwards(size, rng):
    return with_sicker_tables(size, rng)[::-1]


test_trials = chapter.trials()
