"""`mcmc.fit` on sixteen reference posteriors: is it right, and how soon has it an ESS of 1,000?

To try a part, name some of the posteriors' folders, in whole or in part, and some of the peers:

    make bench WORK=fitting POSTERIORS="kidiq garch" PEERS="emcee numpyro nutpie"
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests import posteriors
from tests.benchmarks import fitting_compiled, fitting_emcee
from tests.benchmarks.fitting_ours import ours
from tests.benchmarks.fitting_scores import ESS, is_right, smallest_ess
from tests.benchmarks.harness import Side, measure, rounded

SEEDS = 5
PILOT_DRAWS = 2000
COMPILED = {"numpyro": fitting_compiled.with_numpyro, "nutpie": fitting_compiled.with_nutpie}


@dataclass
class Outcome:
    """Our runs on one posterior, an entry for each seed, and each side's cold and warm seconds."""

    name: str
    right: np.ndarray
    warned: np.ndarray
    ess: np.ndarray
    megabytes: float
    cold: float
    warm: float
    peers: dict


def sized_side(peer, folder):
    """Find how many draws give the peer its ESS. This also fills PyTensor's cache on disk."""
    (pilot,) = measure(Side(COMPILED[peer], folder, PILOT_DRAWS, environment=peer, repeats=1))
    ess = smallest_ess(posteriors.load(folder), pilot.results[0])
    size = round(PILOT_DRAWS * ESS / ess)
    return Side(COMPILED[peer], folder, size, environment=peer, repeats=1)


def contest(folder, peers):
    """Run ours, and those of the compiled peers that have the model. A wrong answer stops all."""
    posterior = posteriors.load(folder)
    ported = folder.name in fitting_compiled.SETTINGS
    sides = {peer: sized_side(peer, folder) for peer in peers if ported and peer in COMPILED}
    own, *others = measure(Side(ours, folder, repeats=SEEDS), *sides.values())
    theirs = {}
    for peer, timings in zip(sides, others):
        if not is_right(posterior, timings.results[0]):
            sys.exit(f"{peer} is wrong on {folder.name}")
        theirs[peer] = np.array([timings.cold, *timings.seconds])
    right = np.array([is_right(posterior, draws) for draws in own.results])
    warned = own["warned"].astype(bool)
    silent = np.flatnonzero(~right & ~warned)
    if silent.size:
        sys.exit(f"fit is wrong and silent on {folder.name}, with seeds {silent + 1}")
    ess = np.array([smallest_ess(posterior, draws) for draws in own.results])
    warm = np.median(np.where(warned, np.inf, own.seconds))  # a warning is no answer
    cold = own.cold if np.isfinite(warm) else np.inf
    return Outcome(folder.name, right, warned, ess, own["megabytes"].max(), cold, warm, theirs)


def line(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    line(*cells)
    line(*["---"] * len(cells))


def duration(seconds):
    return rounded(seconds) if np.isfinite(seconds) else "warned"


def times(ratio, at_least=False):
    text = f"{'> ' if at_least else ''}{rounded(ratio)}×"
    return f"**{text}**" if ratio < 1 else text


def verdict(met):
    return "met" if met else "MISSED"


def beside_emcee(folder, seconds):
    """Return the cells, and the least and the most that emcee's time over ours can be."""
    needed = fitting_emcee.seconds_needed(folder)
    if np.isfinite(needed):
        ratio = needed / seconds
        return [rounded(needed), times(ratio)], (ratio, ratio)
    ratio = fitting_emcee.CAP / seconds
    return [f"> {fitting_emcee.CAP}", times(ratio, at_least=True)], (ratio, np.inf)


def warm_table(folders, peers):
    """Run and print each posterior in turn. Return the outcomes, and the total beside emcee."""
    columns = ["Posterior", f"Right, of {SEEDS}", "Warned", "Wrong and silent", "Least ESS", "MB"]
    heading(*columns, "Ours, s", "emcee, s", "Ratio")
    outcomes = []
    ratios = []
    for folder in folders:
        runs = contest(folder, peers)
        outcomes.append(runs)
        counts = [runs.right.sum(), runs.warned.sum(), np.sum(~runs.right & ~runs.warned)]
        costs = [f"{runs.ess.min():,.0f}", f"{runs.megabytes:.0f}", duration(runs.warm)]
        emcee = ["", ""]
        if "emcee" in peers:
            emcee, ratio = beside_emcee(folder, runs.warm)
            ratios.append(ratio)
        line(folder.name, *counts, *costs, *emcee)
    if not ratios:
        return outcomes, []
    least, most = np.median(ratios, axis=0)
    return outcomes, [["Median beside emcee, warm", times(least, most > least), "5×", least >= 5]]


def cold_table(outcomes):
    """Print our times beside those of the compiled peers, and return the totals."""
    columns = ["ours, s", "peer's, s", "ratio"]
    heading(
        "Posterior", "Peer", *(f"{how}: {what}" for how in ("Cold", "Warm") for what in columns)
    )
    ratios = {}
    for runs in outcomes:
        own = [runs.cold, runs.warm]
        for peer, theirs in runs.peers.items():
            ratios.setdefault(peer, []).append(theirs / own)
            cells = []
            for our_time, their_time in zip(own, theirs):
                cells += [duration(our_time), rounded(their_time), times(their_time / our_time)]
            line(runs.name, peer, *cells)
    totals = []
    for peer, pairs in ratios.items():
        cold, warm = np.median(pairs, axis=0)
        totals.append([f"Median beside {peer}, cold", times(cold), "3×", cold >= 3])
        totals.append([f"Median beside {peer}, warm", times(warm), None, None])
    return totals


def reliability_totals(outcomes):
    total = len(outcomes)
    honest = sum(all(runs.right | runs.warned) for runs in outcomes)
    clean = sum(all(runs.right & ~runs.warned) for runs in outcomes)
    wanted = total - 1 if total == len(posteriors.NAMES) else total
    peak = max(runs.megabytes for runs in outcomes)
    return [
        ["Right or warns, on every seed", f"{honest} of {total}", total, honest == total],
        ["Right with no warning, on every seed", f"{clean} of {total}", wanted, clean >= wanted],
        ["Peak resident memory", f"{peak:.0f} MB", "under 1 GB", peak < 1000],
    ]


def chosen(variable, names):
    """Return the names that hold a word of an environment variable, or all where it is unset."""
    if variable not in os.environ:
        return names
    words = os.environ[variable].split()
    for word in words:
        if not any(word in name for name in names):
            sys.exit(f"{variable}: {word!r} is part of none of {', '.join(names)}")
    return [name for name in names if any(word in name for word in words)]


def compare():
    reference = os.environ.get("MCLIB_REFERENCE_DIR")
    if not reference:
        print("\nSkipped fitting: MCLIB_REFERENCE_DIR is not set.")
        return
    names = chosen("POSTERIORS", posteriors.NAMES) or posteriors.NAMES
    folders = [Path(reference, "posteriors", name) for name in names]
    peers = chosen("PEERS", ["emcee", *COMPILED])
    outcomes, totals = warm_table(folders, peers)
    if any(runs.peers for runs in outcomes):
        totals += cold_table(outcomes)
    heading("In all", "Measured", "Target")
    for what, measured, target, met in reliability_totals(outcomes) + totals:
        line(what, measured, f"{target}, {verdict(met)}" if target else "")
