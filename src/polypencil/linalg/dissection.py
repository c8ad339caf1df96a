"""Nested dissection by level sets (George and Liu 1978), for all parts of a depth at once."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from polypencil.linalg.kernels import Array, Matrix

# These were tuned on meshes in two and three dimensions, and only the speed depends on them.
_LEAF_SIZE = 24
_LEAST_ORDER = 2000
_LEAST_ROW_ENTRIES = 6
# A flat mesh has separators of about √n unknowns, and there minimum degree does as well.
_LEAST_SEPARATOR_SQUARED_OVER_N = 3
# A separator of more than this share of the graph shows that it is no mesh.
_LARGEST_SEPARATOR_SHARE = 0.2


def dissection_order(pattern: Matrix) -> Array | None:
    """An order of elimination for a symmetric pattern, or None if minimum degree suits it."""
    n = pattern.shape[0]
    if n < _LEAST_ORDER or pattern.nnz < _LEAST_ROW_ENTRIES * n:
        return None
    graph = scipy.sparse.csr_array(pattern, dtype=float)
    vertices = np.arange(n)
    keys: list[Array] = []
    while len(vertices):
        parts = connected_components(graph, connection="strong")[1]
        is_separator = _separators(graph, parts)
        if not keys and not _is_solid(int(is_separator.sum()), n):
            return None
        # What has left the graph sorts after the parts that it separates.
        keys.append(np.full(n, n))
        keys[-1][vertices] = parts
        remaining = np.flatnonzero(~is_separator & (np.bincount(parts) > _LEAF_SIZE)[parts])
        graph, vertices = graph[remaining][:, remaining], vertices[remaining]
    return np.lexsort(keys[::-1])


def has_thin_separators(A: Matrix) -> bool:
    """Whether the graph of A is like that of a chain or a flat mesh, whose factors fill little."""
    n = A.shape[0]
    if A.nnz < _LEAST_ROW_ENTRIES * n:
        return True
    graph = scipy.sparse.csr_array((np.ones(A.nnz), A.indices, A.indptr), shape=A.shape)
    parts = connected_components(graph, connection="strong")[1]
    return int(_separators(graph, parts).sum()) ** 2 <= _LEAST_SEPARATOR_SQUARED_OVER_N * n


def _is_solid(separator_size: int, n: int) -> bool:
    least = np.sqrt(_LEAST_SEPARATOR_SQUARED_OVER_N * n)
    return bool(least < separator_size < _LARGEST_SEPARATOR_SHARE * n)


def _separators(graph: Matrix, parts: Array) -> Array:
    """Whether each vertex is in the middle level of its part, counted from one end."""
    sizes = np.bincount(parts)
    ends = np.cumsum(sizes)
    levels = _distances(graph, np.unique(parts, return_index=True)[1])
    levels = _distances(graph, np.lexsort((levels, parts))[ends - 1])
    # The levels around a corner are bent. Those from the whole far end are flat, and smaller.
    farthest = levels[np.lexsort((levels, parts))[ends - 1]]
    levels = _distances(graph, np.flatnonzero(levels == farthest[parts]))
    middle = levels[np.lexsort((levels, parts))[ends - 1 - sizes // 2]][parts]
    is_beyond = levels > middle
    # Only the vertices that touch the next level separate. A part without one is taken whole.
    has_beyond = np.bincount(parts, is_beyond) > 0
    return (levels == middle) & ((graph @ is_beyond > 0) | ~has_beyond[parts])


def _distances(graph: Matrix, sources: Array) -> Array:
    return dijkstra(graph, indices=sources, min_only=True)
