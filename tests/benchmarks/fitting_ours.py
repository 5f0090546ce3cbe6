"""`mcmc.fit` as a contender. Its cold start is timed, so it imports only what a reader would."""

import resource
import sys
import warnings

import mclib
from mclib import mcmc
from tests import posteriors


def peak_megabytes():
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, `ru_maxrss` starts at the parent's size.
    with open("/proc/self/status") as status:
        line = next(line for line in status if line.startswith("VmHWM"))
    return int(line.split()[1]) * 1024 / 1e6


def ours(folder):
    posterior = posteriors.load(folder)

    def job(seed):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", mclib.ReliabilityWarning)
            trace = mcmc.fit(
                posterior.log_density, posterior.start, bounds=posterior.bounds, rng=seed
            )
        warned = any(issubclass(each.category, mclib.ReliabilityWarning) for each in caught)
        draws = {name: trace[name] for name in posterior.start}
        return draws | {"warned": warned, "megabytes": peak_megabytes}

    return job
