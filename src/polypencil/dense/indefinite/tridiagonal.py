"""The eigenproblem of a `Chain`: T + λ Ω with T (nearly) tridiagonal and Ω = diag(±1).

Eigenvalues come from the Ehrlich-Aberth iteration, started from those of the two halves (Bini,
Gemignani and Tisseur 2005), and eigenvectors from twisted factorizations. Both rest on one
recurrence. With B for a block and e and f for its entry and exit, eliminating everything above it
leaves the pivot B - g e e^T, and hands g = f^T pivot^-1 f on to the next block. It runs along the
matrix, so the compiled loop is vectorized across the eigenvalues.
"""

import numpy as np
import scipy.linalg

from polypencil.accuracy.conjugates import conjugate_partners
from polypencil.dense import aberth
from polypencil.dense.indefinite.compiled import Kernel
from polypencil.dense.indefinite.reduction import Chain
from polypencil.errors import ConvergenceError
from polypencil.linalg import Array

_LEAF = 48


def eigenvalues(chain: Chain) -> Array:
    """The real eigenvalues and one of each conjugate pair."""
    roots, moving = _roots(chain, 1e-11)
    # A few roots may be lost in rounding. Refinement and the check deal with those.
    if moving > len(roots) / 20:
        raise ConvergenceError("the Ehrlich-Aberth iteration did not converge")
    partners, index = conjugate_partners(roots), np.arange(len(roots))
    return np.where(partners == index, roots.real, roots)[index <= partners].astype(complex)


def eigenvectors(chain: Chain, values: Array) -> Array:
    """Eliminate from both ends, and start each vector at the link where it is largest."""
    count = len(chain.signs)
    backwards = Chain(
        *(part[::-1] for part in chain._replace(entries=chain.exits, exits=chain.entries))
    )
    g, h = (_eliminate(_table(side), values, count)[1] for side in (chain, backwards))
    S = np.zeros((count, 2, len(values)), complex)
    if count == 1:
        blocks = chain.diagonals + values[:, None, None] * np.diag(chain.signs[0])
        S[0] = np.linalg.svd(blocks)[2][:, -1].conj().T
    else:
        links = (abs(g[:-1]) / (abs(1 - g[:-1] * h[-2::-1]) + 1e-290)).argmax(axis=0)
        across = -h[count - 2 - links, np.arange(len(values))]
        _substitute(_entries(chain), g, values, links, across, S, False)
        _substitute(_entries(backwards), h, values, count - 2 - links, across**0, S, True)
    return S[chain.signs != 0]


def _roots(chain: Chain, tol: float) -> tuple[Array, int]:
    count, used = len(chain.signs), chain.signs.ravel() != 0
    if count <= _LEAF:
        T, index = np.zeros((count, 2, count, 2)), np.arange(count)
        T[index, :, index] = chain.diagonals / 2
        T[index[1:], :, index[:-1]] = chain.entries[1:, :, None] * chain.exits[:-1, None]
        T = T.reshape(2 * count, -1)[np.ix_(used, used)]
        return scipy.linalg.eigvals(-chain.signs.reshape(-1, 1)[used] * (T + T.T)), 0
    cuts = slice(count // 2), slice(count // 2, count)
    roots = np.concatenate([_roots(Chain(*(part[cut] for part in chain)), 1e-4)[0] for cut in cuts])
    # The nudge lets real roots leave the axis and conjugate pairs land on it.
    roots *= 1 + 1e-6 * np.exp(2j * np.pi * np.random.default_rng(0).random(len(roots)))
    table = _table(chain)
    moving = aberth.iterate(roots, lambda z: _eliminate(table, z, 1)[0], tol, 50, repel=_repel)
    return roots, len(moving)


def _entries(chain: Chain) -> Array:
    return np.column_stack([chain.diagonals.reshape(-1, 4)[:, [0, 1, 3]], *chain[1:]])


def _table(chain: Chain) -> Array:
    """For each block, the coefficients in λ of det B, e^T adj(B) e, f^T adj(B) f and (e ∧ f)²."""
    a, b, c, s, t, e1, e2, f1, f2 = _entries(chain).T
    forms = [
        [c * x * x - 2 * b * x * y + a * y * y, t * x * x + s * y * y]
        for x, y in ((e1, e2), (f1, f2))
    ]
    return np.column_stack(
        [a * c - b * b, a * t + c * s, s * t, *forms[0], *forms[1], (e1 * f2 - e2 * f1) ** 2]
    )


def _eliminate(table: Array, points: Array, kept: int) -> tuple[Array, Array]:
    """det' / det at the points, and g after each of the first `kept` blocks."""
    state, handed = np.zeros((6, len(points))), np.empty((kept, len(points)), complex)
    _recurrence(table, points.real.copy(), points.imag.copy(), *state, handed)
    return state[0] + 1j * state[1], handed


def _repel(points: Array, roots: Array) -> Array:
    sums = np.empty(len(points), complex)
    _reciprocal_sums(points, roots.real.copy(), roots.imag.copy(), sums)
    return sums


@Kernel
def _reciprocal_sums(points: Array, x: Array, y: Array, sums: Array) -> None:
    for j in range(len(points)):
        z, real, imag = points[j], 0.0, 0.0
        for k in range(len(x)):
            dx, dy = z.real - x[k], z.imag - y[k]
            weight = 1 / (dx * dx + dy * dy + 1e-290)
            real, imag = real + dx * weight, imag - dy * weight
        sums[j] = complex(real, imag)


@Kernel
def _recurrence(
    table: Array, x: Array, y: Array, sum_x: Array, sum_y: Array,
    g_x: Array, g_y: Array, slope_x: Array, slope_y: Array, handed: Array,
) -> None:  # fmt: skip
    """Real and imaginary parts lie in separate arrays, so that the inner loop vectorizes."""
    for k in range(len(table)):
        d0, d1, d2, e0, e1 = table[k, 0], table[k, 1], table[k, 2], table[k, 3], table[k, 4]
        f0, f1, wedge = table[k, 5], table[k, 6], table[k, 7]
        for j in range(len(x)):
            g, slope = complex(g_x[j], g_y[j]), complex(slope_x[j], slope_y[j])
            e, inner = complex(e0 + e1 * x[j], e1 * y[j]), complex(d1 + d2 * x[j], d2 * y[j])
            pivot = inner * complex(x[j], y[j]) - g * e + d0
            weight = 1 / (pivot.real * pivot.real + pivot.imag * pivot.imag + 1e-290)
            inverse = complex(pivot.real * weight, -pivot.imag * weight)
            rest = complex(d2 * x[j] - e1 * g.real, d2 * y[j] - e1 * g.imag)
            ratio = (inner + rest - slope * e) * inverse
            g = complex(f0 + f1 * x[j] - wedge * g.real, f1 * y[j] - wedge * g.imag) * inverse
            slope = complex(f1 - wedge * slope.real, -wedge * slope.imag) * inverse - g * ratio
            g_x[j], g_y[j], slope_x[j], slope_y[j] = g.real, g.imag, slope.real, slope.imag
            sum_x[j] += ratio.real
            sum_y[j] += ratio.imag
        if k < len(handed):
            for j in range(len(x)):
                handed[k, j] = complex(g_x[j], g_y[j])


@Kernel
def _substitute(
    entries: Array, handed: Array, values: Array, links: Array, flow: Array, S: Array, flip: bool
) -> None:
    """Fill the blocks of each vector from its link upwards; `flow` is e^T s of the block below."""
    for k in range(len(entries) - 2, -1, -1):
        row, place = entries[k], len(entries) - 1 - k if flip else k
        e1, e2, f1, f2 = row[5], row[6], row[7], row[8]
        for j in range(len(values)):
            if k <= links[j]:
                g = handed[k - 1, j] if k else 0j
                a, b = values[j] * row[3] + row[0] - g * (e1 * e1), row[1] - g * (e1 * e2)
                c = values[j] * row[4] + row[2] - g * (e2 * e2)
                pivot = a * c - b * b
                weight = -1 / (pivot.real * pivot.real + pivot.imag * pivot.imag + 1e-290)
                factor = flow[j] * complex(pivot.real * weight, -pivot.imag * weight)
                first, second = (c * f1 - b * f2) * factor, (a * f2 - b * f1) * factor
                S[place, 0, j], S[place, 1, j], flow[j] = first, second, first * e1 + second * e2
