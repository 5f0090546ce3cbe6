"""Timing contenders in turn, each in a process, and if it is a peer an environment, of its own.

A contender is a function in this folder. It does its set-up and returns `job(seed)`, which does
the timed work and returns a dict of arrays. Run as a script, this file is the child process; it
needs only NumPy, since the peers' environments have no mclib.
"""

import importlib
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

ENVIRONMENTS = {
    "peers": "emcee==3.1.6 blackjax==1.7.1 jax==0.10.2 mici==0.4.1 pgmpy==1.1.2 pyagrum==3.3.1 "
    "lda==3.0.2 tomotopy==0.14.0",
    "nutpie": "nutpie[pymc]==0.16.8 pymc==5.28.5",
    "numpyro": "numpyro==0.22.0 jax==0.10.2",
    "particles": "particles==0.4 numpy<2",
}


class Side:
    """A contender with its arguments, and how many times to run it."""

    def __init__(self, contender, *args, environment=None, repeats=5):
        self.contender = contender
        self.args = args
        self.environment = environment
        self.repeats = repeats


@dataclass
class Timings:
    first: float  # set-up and a first, discarded call: imports and compilation
    cold: float  # the same, with the start of the interpreter and the import of NumPy
    seconds: np.ndarray = field(default_factory=lambda: np.empty(0))
    results: list = field(default_factory=list)

    def add(self, seconds, packed):
        self.seconds = np.append(self.seconds, seconds)
        self.results.append({name: as_array(*value) for name, value in packed.items()})

    def __getitem__(self, name):
        return np.array([result[name] for result in self.results])


def python_of(environment):
    if environment is None:
        return sys.executable
    wanted = ENVIRONMENTS[environment]
    folder = Path(".build", "peers", environment)
    python = folder / "bin" / "python"
    stamp = folder / "installed"
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing {wanted}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "-qq", *wanted.split()], check=True)
        stamp.write_text(wanted)
    return python


def in_turn(number, items):
    """Reverse the order in every other round, so that going first favours no side."""
    return items if number % 2 else items[::-1]


def measure(*sides):
    """Return each side's `Timings`. The sides take turns, so that drift falls on them all."""
    with ExitStack() as stack:
        players = []
        for side in sides:
            ask = stack.enter_context(process(side))
            launched = time.perf_counter()
            first = ask((side.contender.__module__, side.contender.__name__, side.args))
            players.append((side, ask, Timings(first, time.perf_counter() - launched)))
        for seed in range(1, max(side.repeats for side in sides) + 1):
            for side, ask, timings in in_turn(seed, players):
                if seed <= side.repeats:
                    timings.add(*ask(seed))
    return [timings for _, _, timings in players]


@contextmanager
def process(side):
    """Start a child, and yield a function that sends it a request and waits for the reply."""
    command = [python_of(side.environment), "-m", "tests.benchmarks.harness"]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    options["env"] = os.environ | {"MCLIB_HEADLESS": "1"}
    with tempfile.TemporaryFile() as log, subprocess.Popen(command, stderr=log, **options) as child:

        def ask(request):
            try:
                send(request, child.stdin)
                return pickle.load(child.stdout)
            except (EOFError, BrokenPipeError):
                child.wait()
                log.seek(0)
                complaint = log.read().decode(errors="replace")
                raise RuntimeError(f"{side.contender.__name__} failed:\n{complaint}") from None

        yield ask


def send(message, pipe):
    pickle.dump(message, pipe)
    pipe.flush()


def as_array(data, shape):
    return np.frombuffer(data).reshape(shape)


def as_bytes(value):
    """NumPy 1 and 2 cannot read each other's pickles, so arrays travel as raw bytes."""
    array = np.asarray(value, dtype=float)
    return array.tobytes(), array.shape


def rounded(value, digits=2):
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def paired_ratios(tops, bottoms):
    """Divide round by round, over the rounds in which both sides ran."""
    return np.array([top / bottom for top, bottom in zip(tops, bottoms)])


def with_range(ratios, digits=2):
    low, middle, high = (rounded(ratio, digits) for ratio in np.quantile(ratios, [0, 0.5, 1]))
    return f"{middle}× ({low} to {high})"


def row(work, peer, ours, theirs, goal, note=""):
    """Print a line of the table, from each side's rate in each round."""
    ratios = paired_ratios(ours, theirs)
    outcome = ""
    if goal is not None:
        outcome = f"{goal:.2g}×, " + ("met" if np.median(ratios) >= goal else "MISSED")
    figures = f"{rounded(np.median(ours))} | {rounded(np.median(theirs))} | {with_range(ratios)}"
    print(f"| {work} | {peer} | {figures} | {outcome} | {note} |", flush=True)


def start_up(ours, theirs):
    extra = [max(side.first - np.median(side.seconds), 0) for side in (ours, theirs)]
    return f"{extra[0]:.1f} s, {extra[1]:.1f} s"


def serve(requests, replies):
    """Set a contender up, and then run its job for each seed that arrives."""
    module, name, args = pickle.load(requests)
    started = time.perf_counter()
    job = getattr(importlib.import_module(module), name)(*args)
    job(0)
    send(time.perf_counter() - started, replies)
    while requests.peek(1):
        send(timed(job, pickle.load(requests)), replies)


def timed(job, seed):
    started = time.perf_counter()
    result = job(seed)
    seconds = result.pop("seconds", time.perf_counter() - started)
    # A callable is a summary that should not be timed.
    return seconds, {key: as_bytes(v() if callable(v) else v) for key, v in result.items()}


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "wb") as to_parent:
        os.dup2(2, 1)  # what a contender prints must not get among the replies
        serve(sys.stdin.buffer, to_parent)
