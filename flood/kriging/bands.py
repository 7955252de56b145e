"""Symmetric matrices held as bands of rows of their lower triangle.

That halves the arithmetic, and a band is small enough to stay in the processor's cache.
"""

from collections.abc import Iterable

import numpy as np

from flood.core import Array, blocks

_ROWS = 48
_ABOVE = ~np.tri(_ROWS, dtype=bool)


def band_rows(n: int) -> list[slice]:
    """Return the rows of each band. Its columns run from the first to that of its last row."""
    return blocks(n, _ROWS)


def mirror(matrix: Array) -> Array:
    """Copy the lower triangle of a square matrix over its upper one, in place."""
    for rows in band_rows(len(matrix)):
        matrix[: rows.start, rows] = matrix[rows, : rows.start].T
        square = matrix[rows, rows]
        np.copyto(square, square.T, where=_ABOVE[: len(square), : len(square)])
    return matrix


def product(bands: Iterable[Array], columns: Array) -> Array:
    """Multiply the whole symmetric matrix by `columns`."""
    result = np.empty_like(columns)
    for rows, band in zip(band_rows(len(columns)), bands, strict=True):
        result[rows] = band @ columns[: rows.stop]
        result[: rows.start] += band[:, : rows.start].T @ columns[rows]
    return result
