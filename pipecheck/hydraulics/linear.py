"""Solves the Newton step's linear system. Its pattern is analysed once and reused as the values change."""

from typing import Any

import numpy as np

from pipecheck.arrays import Floats, Indices
from pipecheck.hydraulics.graph import sum_at

# Up to here a dense solve costs less than importing scipy.
_LARGEST_DENSE = 250


class NodalSystem:
    """A sum of link conductances. Each node has an equation (`row`) and an unknown (`column`), or -1 for none."""

    def __init__(self, start: Indices, end: Indices, row: Indices, column: Indices) -> None:
        self._size = size = int(column.max()) + 1
        self._symmetric = bool((row == column).all())
        rows = np.concatenate([row[start], row[end], row[start], row[end]])
        columns = np.concatenate([column[start], column[end], column[end], column[start]])
        keep = (rows >= 0) & (columns >= 0)
        if size > _LARGEST_DENSE and self._symmetric:
            keep &= rows <= columns
        self._link = np.tile(np.arange(len(start)), 4)[keep]
        self._sign = np.repeat([1.0, -1.0], 2 * len(start))[keep]
        self._cells, self._slot = np.unique(columns[keep] * size + rows[keep], return_inverse=True)
        self._factors: Any = None

    def solve(self, conductance: Floats, load: Floats) -> Floats:
        """NaN if the matrix is singular."""
        size = self._size
        if not size:
            return load
        values = sum_at(len(self._cells), self._slot, conductance[self._link] * self._sign)
        try:
            if size > _LARGEST_DENSE:
                return self._solve_sparse(values, load)
            matrix = np.zeros(size * size)
            matrix[self._cells] = values
            return np.asarray(np.linalg.solve(matrix.reshape(size, size).T, load), dtype=np.float64)
        except (np.linalg.LinAlgError, RuntimeError):
            return np.full(size, np.nan)

    def _solve_sparse(self, values: Floats, load: Floats) -> Floats:
        import qdldl
        from scipy.sparse import csc_matrix

        size = self._size
        starts = np.searchsorted(self._cells, np.arange(size + 1) * size)
        matrix = csc_matrix((values, self._cells % size, starts), shape=(size, size))
        if not self._symmetric:
            from scipy.sparse.linalg import splu

            return np.asarray(splu(matrix, permc_spec="MMD_AT_PLUS_A").solve(load), dtype=np.float64)
        if self._factors is None:
            self._factors = qdldl.Solver(matrix, upper=True)
        else:
            self._factors.update(matrix, upper=True)
        return np.asarray(self._factors.solve(load), dtype=np.float64)
