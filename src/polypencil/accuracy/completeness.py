"""The second half of the check: no eigenvalue is listed more often than it occurs.

Small residuals do not show that, since two proposals may have converged to one eigenpair. Such
twins are close eigenvalues with dependent eigenvectors. A defective eigenvalue looks the same,
so we tell them apart by counting the roots of det P there.
"""

import numpy as np
import scipy.linalg

from polypencil.accuracy.pairs import Pairs, close_groups, unfold
from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.linalg import Array, dense

# Two copies of one eigenvalue differ by its condition number times the rounding error.
_CLOSE = 1e-6
_DEPENDENT = 1e-4


def is_complete(P: ScaledPolynomial, pairs: Pairs, zeros: int, budget: int) -> bool:
    """Whether the pairs are distinct, given `zeros` more eigenvalues at 0.

    Up to `budget` suspect groups are counted, the most dependent first.
    """
    source, conjugate = pairs.unfolded()
    values = unfold(pairs.values, source, conjugate)
    suspects = []
    for group in close_groups(values, _CLOSE):
        if pairs.mirrored and conjugate[group].all():
            continue
        vectors = unfold(pairs.right, source[group], conjugate[group])
        independence = 0.0 if len(group) > P.n else scipy.linalg.svdvals(vectors)[-1]
        if independence < _DEPENDENT:
            suspects.append((independence, group))
    suspects.sort(key=lambda suspect: suspect[0])
    listed = np.concatenate([values[np.isfinite(values)], np.zeros(zeros)])
    return all(_is_counted_right(P, listed, values[group]) for _, group in suspects[:budget])


def _is_counted_right(P: ScaledPolynomial, listed: Array, group: Array) -> bool:
    """Compare tr(P^-1 P') with Σ 1/(z - λ) at points z beside the group.

    Times the distance from the group, the difference is the number of missing roots. Rounding
    blurs a long Jordan chain, so the point moves out until the two agree, if they ever do.
    """
    centre = group[0] + (group - group[0]).mean()
    for distance in (1e-5, 1e-4, 1e-3, 1e-2):
        offset = (distance * abs(centre) + 4 * abs(group - centre).max()) * np.exp(0.9j)
        z = np.array([centre + offset])
        weights = P.weights(z)[:, 0]
        slope = dense(P.combination(weights * np.arange(P.grade + 1)))
        actual = np.trace(P.factored(weights).solve(slope)) * (offset / z[0])
        if abs(actual - (offset / (z - listed)).sum()) < 0.02:
            return True
    return False
