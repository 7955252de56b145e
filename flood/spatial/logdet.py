"""The term ln|I - λW| of a spatial likelihood, with its derivatives in λ.

Write M = I - λW and B = W M⁻¹. The first two derivatives are -tr B and -tr B².
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from flood.core.arrays import Array

# Up to here one dense decomposition is cheaper than a sparse one at every trial λ.
DENSE_LIMIT = 1200


class LogDeterminant(ABC):
    """ln|I - λW|, for λ within `bounds`."""

    bounds = (-1.0, 1.0)

    @abstractmethod
    def __call__(self, lam: float) -> float:
        """Return the value at `lam`."""

    @abstractmethod
    def derivatives(self, lam: float) -> tuple[float, float, float]:
        """Return the value and its first two derivatives."""


class Spectral(LogDeterminant):
    """From the eigenvalues μ of a symmetric matrix that is similar to W: Σ ln(1 - λμ)."""

    def __init__(self, symmetric: sparse.csr_array) -> None:
        self._symmetric = symmetric
        dense = symmetric.toarray(order="F")  # as LAPACK wants it, which saves a copy
        self.eigenvalues = linalg.eigvalsh(dense, overwrite_a=True, driver="evd")
        self.bounds = (1 / self.eigenvalues[0], 1.0)

    def __call__(self, lam: float) -> float:
        """Return the value at `lam`."""
        return float(np.log1p(-lam * self.eigenvalues).sum())

    def derivatives(self, lam: float) -> tuple[float, float, float]:
        """Return the value and its first two derivatives."""
        ratio = self.eigenvalues / (1 - lam * self.eigenvalues)
        return self(lam), -ratio.sum(), -ratio @ ratio

    @cached_property
    def _squared_vectors(self) -> Array:
        return linalg.eigh(self._symmetric.toarray(), check_finite=False, driver="evd")[1] ** 2

    def without(self, row: int) -> LogDeterminant:
        """Return the same for W with one row and column deleted, and not restandardised."""
        return _Minor(self, self._squared_vectors[row])


class _Minor(LogDeterminant):
    """A minor is the whole determinant times a diagonal entry of M⁻¹, here Σ U²/(1 - λμ)."""

    def __init__(self, whole: Spectral, squared_row: Array) -> None:
        self._whole, self._squared_row, self.bounds = whole, squared_row, whole.bounds

    def __call__(self, lam: float) -> float:
        entry = (self._squared_row / (1 - lam * self._whole.eigenvalues)).sum()
        return self._whole(lam) + float(np.log(entry))

    def derivatives(self, lam: float) -> tuple[float, float, float]:
        value, slope, curve = self._whole.derivatives(lam)
        inverse = 1 / (1 - lam * self._whole.eigenvalues)
        terms, ratio = self._squared_row * inverse, self._whole.eigenvalues * inverse
        entry = terms.sum()
        first, second = terms @ ratio / entry, 2 * terms @ ratio**2 / entry
        return value + np.log(entry), slope + first, curve + second - first**2


class Factorised(LogDeterminant):
    """From sparse factorisations, for large or asymmetric weights. Nothing dense is formed."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix = sparse.csc_array(matrix)
        self._known = {0.0: 0.0}

    def __call__(self, lam: float) -> float:
        """Return the value at `lam`."""
        if lam not in self._known:
            self._known[lam] = _log_determinant(spatial_filter(self._matrix, lam))
        return self._known[lam]

    def derivatives(self, lam: float) -> tuple[float, float, float]:
        """Return the value and its first two derivatives, by central differences."""
        step = 3e-4 * (1 - abs(lam))
        below, value, above = self(lam - step), self(lam), self(lam + step)
        return value, (above - below) / (2 * step), (above - 2 * value + below) / step**2

    def without(self, row: int) -> LogDeterminant:
        """Return the same for W with one row and column deleted, and not restandardised."""
        keep = np.delete(np.arange(self._matrix.shape[0]), row)
        return Factorised(self._matrix[keep][:, keep])


def spatial_filter(matrix: sparse.csr_array, lam: float) -> sparse.csc_array:
    """Return M = I - λW."""
    return sparse.csc_array(sparse.eye_array(matrix.shape[0], format="csc") - lam * matrix)


def squared_norm(matrix: sparse.csr_array, lam: float) -> float:
    """Return tr BᵀB, which is the derivative of ln|MᵀM + tWᵀW| at t = 0."""
    # An imaginary step gives the derivative from one factorisation, with no cancellation.
    step = 1e-20
    square = (lam**2 + 1j * step) * (matrix.T @ matrix)
    pivots = _pivots(sparse.csc_array(spatial_filter(matrix + matrix.T, lam) + square))
    return float((pivots.imag / pivots.real).sum() / step)


def _pivots(matrix: sparse.csc_array) -> Array:
    # These matrices are diagonally dominant or positive definite, so they need no row swaps.
    options = {"SymmetricMode": True, "Equil": False}
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options=options)
    return factors.U.diagonal()


def _log_determinant(matrix: sparse.csc_array) -> float:
    return float(np.log(np.abs(_pivots(matrix))).sum())
