"""Finding where each passage of an old chapter stands in its rewritten text."""

import re
from collections import Counter

import numpy as np

from mclib.desk.editions import Cell, text
from mclib.types import Array

#: Cells that are less alike than this share only common words.
_RELATED = 0.15


def align(old: list[Cell], new: list[Cell]) -> dict[int, int]:
    """Pair old cells with new ones, in order, so that the pairs are as alike as can be."""
    gain = _likeness(old, new) - _RELATED
    best = np.zeros((len(old) + 1, len(new) + 1))  # for the first i old cells and j new ones
    for i, j in np.ndindex(gain.shape):
        best[i + 1, j + 1] = max(best[i, j + 1], best[i + 1, j], best[i, j] + gain[i, j])
    pairs = {}
    i, j = gain.shape
    while i and j:
        if best[i, j] == best[i - 1, j]:
            i -= 1
        elif best[i, j] == best[i, j - 1]:
            j -= 1
        else:
            i -= 1
            j -= 1
            pairs[i] = j
    return pairs


def _likeness(old: list[Cell], new: list[Cell]) -> Array:
    """Return the cosine between each pair's words, rare words counting most; 0 if kinds differ."""
    cells = old + new
    words = [set(re.findall(r"\w+", text(cell).lower())) for cell in cells]
    counts = Counter(word for found in words for word in found)
    columns = {word: column for column, word in enumerate(sorted(counts))}
    vectors = np.zeros((len(cells), len(columns)))
    for vector, found in zip(vectors, words):
        for word in found:
            vector[columns[word]] = np.log1p(len(cells) / counts[word])
        if found:
            vector /= np.linalg.norm(vector)
    kinds = np.array([cell["cell_type"] for cell in cells])
    cosines = np.where(kinds[:, None] == kinds, vectors @ vectors.T, 0)
    return cosines[: len(old), len(old) :]
