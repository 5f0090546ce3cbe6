"""`fit`: find the mass, pick one of the course's kernels, and run it for long enough."""

from mclib.mcmc.fitting.plan import fit

__all__ = ["fit"]
