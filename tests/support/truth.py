"""The eigenvalues of the doubles as given, and how far rounding the entries moves them.

The determinant is exact, and FLINT encloses its roots. Nothing here uses polypencil.
"""

from dataclasses import dataclass
from functools import cache

import flint
import numpy as np
from scipy.optimize import linear_sum_assignment

REACH = 1e4  # An error may be this many times what rounding the entries causes.
_TRIALS = 3  # Solves with perturbed entries. The largest movement counts.
_NOISE_BITS = 20  # Of each random perturbation; enough that no two cancel by chance.
_ROOT_BITS = 90  # Far beyond a double, so that error bounds near 2^-53 |λ| can be judged.
_END_LOGARITHM = 700.0  # Stands for log ∞ and -log 0: about that of the largest double.


@dataclass(frozen=True)
class Truth:
    """All n·d eigenvalues by modulus, a multiple one repeated. A singular polynomial has none.

    Attributes
    ----------
    eigenvalues, tails
        The nearest doubles, and what they lack of the true values. 0 and inf are exact.
    movement, reciprocal_movement
        The largest change of λ and of 1/λ when each entry changes by a relative 2^-53 at most.
    near_zero, near_infinity
        Whether REACH times such a change could put the eigenvalue there.
    """

    eigenvalues: np.ndarray
    tails: np.ndarray
    movement: np.ndarray
    reciprocal_movement: np.ndarray
    near_zero: np.ndarray
    near_infinity: np.ndarray

    @property
    def regular(self):
        return len(self.eigenvalues) > 0

    @property
    def zeros(self):
        return int(np.sum(self.eigenvalues == 0))

    @property
    def infinities(self):
        return int(np.isinf(self.eigenvalues).sum())


def truth(coefficients):
    """The Truth of the polynomial with these square coefficients, in ascending powers."""
    entries = _integer_entries(coefficients)
    count = (len(coefficients) - 1) * entries.shape[-1]
    unit = 1 << (53 + _NOISE_BITS)
    exact = _determinant(entries)
    if not any(exact):
        return Truth(*np.empty((6, 0)))
    values, tails = _eigenvalues(*exact, count)

    rng = np.random.default_rng(0)
    movement = np.zeros(count)
    reciprocal_movement = np.zeros(count)
    sizes = _squared_moduli(*exact, count)
    can_vanish = sizes == 0
    scale = flint.fmpz(unit) ** entries.shape[-1]
    for _ in range(_TRIALS):
        noise = rng.integers(-(1 << _NOISE_BITS), 1 << _NOISE_BITS, entries.shape).astype(object)
        perturbed = _determinant(entries * (unit + noise))
        moved, moved_tails = _eigenvalues(*perturbed, count)
        partners = linear_sum_assignment(dissimilarity(values[:, None], moved))[1]
        moved = moved[partners]
        movement = np.maximum(movement, distance(values, moved, tails - moved_tails[partners]))
        reciprocal_step = distance(reciprocal(values), reciprocal(moved))
        reciprocal_movement = np.maximum(reciprocal_movement, reciprocal_step)
        change = [after - scale * before for after, before in zip(perturbed, exact)]
        can_vanish |= sizes * scale**2 <= int(REACH) ** 2 * _squared_moduli(*change, count)

    # An eigenvalue without a sure digit is within reach of 0 in λ, and of infinity in 1/λ. The
    # determinant tells which end it belongs to: k coefficients at that end must be able to vanish.
    moduli = abs(values)
    inverse_moduli = abs(reciprocal(values))
    near_zero = _at_end(moduli, movement, can_vanish)
    near_infinity = _at_end(inverse_moduli, reciprocal_movement, can_vanish[::-1])
    return Truth(values, tails, movement, reciprocal_movement, near_zero, near_infinity)


def reciprocal(values):
    """1/λ, with 0 and inf exchanged."""
    with np.errstate(all="ignore"):
        return np.where(values == 0, np.inf, np.where(np.isinf(values), 0, 1 / values))


def distance(a, b, tail=0):
    """|a + tail - b|, which is 0 if both are infinite."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(a) & np.isinf(b), 0, abs(a - b + tail))


def dissimilarity(a, b):
    """A cost of pairing a with b that is finite and free of units: √|log(a / b)|.

    The root makes it cheaper to move one eigenvalue far than to shift all that lie between.
    """
    with np.errstate(divide="ignore"):
        log_a, log_b = (np.clip(np.log(abs(x)), -_END_LOGARITHM, _END_LOGARITHM) for x in (a, b))
    turn = abs(np.angle(a) - np.angle(b))
    turn = np.where(abs(log_a) == _END_LOGARITHM, 0, np.minimum(turn, 2 * np.pi - turn))
    return np.sqrt(np.hypot(log_a - log_b, turn))


def _at_end(moduli, movement, can_vanish):
    """Of the moduli within reach of 0, the smallest: one for each first coefficient that is."""
    within_reach = np.isfinite(moduli) & (moduli <= REACH * movement)
    vanishing = np.cumprod(can_vanish).sum()
    largest = np.sort(moduli[within_reach])[:vanishing].max(initial=0)
    # The factor keeps together a pair such as ±√ε.
    return within_reach & (moduli <= 2 * largest)


def _integer_entries(coefficients):
    """Python integers, indexed by real or imaginary part, power, row and column.

    Rows and columns are scaled by powers of two, which changes no eigenvalue.
    """
    P = np.array(coefficients, dtype=complex)
    fractions, exponents = np.frexp([P.real, P.imag] if P.imag.any() else [P.real])
    for others in ((0, 1, 3), (0, 1, 2)):
        exponents -= exponents.min(others, keepdims=True, where=fractions != 0, initial=1 << 20)
    mantissas = np.ldexp(fractions, 53).astype(np.int64).astype(object)
    return mantissas << np.where(fractions != 0, exponents, 0).astype(object)


def _determinant(entries):
    """The real and the imaginary part of det P(z), interpolated from z = 0, 1, ..., n·d."""
    parts = [[flint.fmpz_mat(A.tolist()) for A in part] for part in entries]
    degree = (entries.shape[1] - 1) * entries.shape[-1]
    samples = [_complex_det(*(_horner(part, z) for part in parts)) for z in range(degree + 1)]
    return [flint.fmpz_poly(_interpolate(part)) for part in zip(*samples)]


def _complex_det(real, imaginary=None):
    """Both parts of det(real + t imaginary), a polynomial in t, at t = i."""
    if imaginary is None:
        return real.det(), 0
    terms = _interpolate([(real + t * imaginary).det() for t in range(real.nrows() + 1)])
    return sum(terms[0::4]) - sum(terms[2::4]), sum(terms[1::4]) - sum(terms[3::4])


def _interpolate(samples):
    """The coefficients of the integer polynomial that has these values at 0, 1, 2, ..."""
    numerators, denominator = _inverse_vandermonde(len(samples))
    column = flint.fmpz_mat(len(samples), 1, list(samples))
    return [x // denominator for x in (numerators * column).entries()]


def _horner(matrices, z):
    value = matrices[-1]
    for A in matrices[-2::-1]:
        value = value * z + A
    return value


@cache
def _inverse_vandermonde(count):
    powers = [[z**k for k in range(count)] for z in range(count)]
    return flint.fmpq_mat(powers).inv().numer_denom()


def _squared_moduli(real, imaginary, degree):
    return np.array([real[k] ** 2 + imaginary[k] ** 2 for k in range(degree + 1)], dtype=object)


def _eigenvalues(real, imaginary, count):
    """The roots of real + i imaginary, filled up with inf, as doubles and their tails."""
    with flint.ctx.workprec(_ROOT_BITS):
        common = real.gcd(imaginary)
        roots = common.complex_roots() + _unpaired_roots(real // common, imaginary // common)
        balls = [ball for ball, multiplicity in roots for _ in range(multiplicity)]
        values = np.full(count, np.inf, dtype=complex)
        tails = np.zeros(count, dtype=complex)
        values[: len(balls)] = [complex(ball) for ball in balls]
        tails[: len(balls)] = [complex(ball.mid() - complex(ball)) for ball in balls]
    ascending = np.argsort(abs(values), kind="stable")
    return values[ascending], tails[ascending]


def _unpaired_roots(real, imaginary):
    """The roots of p = real + i imaginary with their multiplicities, for coprime parts.

    A root of real² + imaginary² belongs either to p or to its conjugate, and never to both.
    """
    bits = _ROOT_BITS
    while True:
        with flint.ctx.workprec(bits):
            p = flint.acb_poly(real) + flint.acb_poly(imaginary) * flint.acb(0, 1)
            candidates = (real**2 + imaginary**2).complex_roots()
            roots = [(ball, times) for ball, times in candidates if p(ball).contains(0)]
        if sum(times for _, times in roots) == p.degree():
            return roots
        bits *= 2
