"""Claims that run: each prints measured beside expected, and raises `CheckFailed` on a miss.

A statistical check of a true claim fails about once in 100,000 runs. It also fails, with
`Inconclusive`, when its error bar is too wide to tell anything.
"""

from mclib.check.claims import (
    about,
    at_least,
    at_most,
    close,
    distribution,
    equal,
    proportion,
    that,
)
from mclib.check.failures import fails, raises, warns
from mclib.check.samplers import invariant, joint
from mclib.check.verdict import CheckFailed, Inconclusive, together

__all__ = [
    "CheckFailed",
    "Inconclusive",
    "about",
    "at_least",
    "at_most",
    "close",
    "distribution",
    "equal",
    "fails",
    "invariant",
    "joint",
    "proportion",
    "raises",
    "that",
    "together",
    "warns",
]
