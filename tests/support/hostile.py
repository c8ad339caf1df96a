"""Small problems that are hard on an eigensolver, assembled in floating point as engineers do.

Each kind is a function of a random generator and returns the coefficients in ascending powers.
Sums such as 1e11 + 0.7 round as they would in a finite element code, so a free body's zeros are
exact in some problems and slightly off in others. Nothing here uses polypencil.
"""

import numpy as np
import scipy.linalg

KINDS = {}


def problem(index):
    """The name of the kind and the coefficients of the problem with this number."""
    name = kind_of(index)
    return name, KINDS[name](np.random.default_rng(index))


def kind_of(index):
    """The kinds take turns."""
    return list(KINDS)[index % len(KINDS)]


def kind(function):
    KINDS[function.__name__] = function
    return function


# Random ingredients


def decades(rng, low, high, size=None):
    """Numbers from 10^low to 10^high, uniform in the exponent."""
    return 10.0 ** rng.uniform(low, high, size)


def coin(rng):
    return rng.random() < 0.5


def order(rng, low=2, high=12):
    return int(rng.integers(low, high + 1))


def some(rng, n):
    """At least one of n indices, and at most a third of them where n allows."""
    return rng.choice(n, order(rng, 1, max(1, n // 3)), replace=False)


def gaussian(rng, n, degree=2):
    return list(rng.standard_normal((degree + 1, n, n)))


def orthogonal(rng, n):
    return np.linalg.qr(rng.standard_normal((n, n)))[0]


def definite(rng, n):
    factor = rng.standard_normal((n, n))
    return factor @ factor.T / n + 0.1 * np.eye(n)


def low_rank(rng, n, rank):
    """Semidefinite and of this rank, but for rounding."""
    factor = rng.standard_normal((n, rank))
    return factor @ factor.T


def skew(rng, n):
    A = rng.standard_normal((n, n))
    return A - A.T


def scaled(P, rows, columns):
    return [rows[:, None] * A * columns for A in P]


def permuted(rng, P):
    rows = rng.permutation(len(P[0]))
    columns = rows if coin(rng) else rng.permutation(len(rows))
    return [A[np.ix_(rows, columns)] for A in P]


def in_other_units(rng, P):
    """The same model with other units of time and force, and one of length for each unknown."""
    lengths = decades(rng, -4, 4, len(P[0]))
    time = decades(rng, -6, 6)
    force = decades(rng, -9, 9)
    return scaled([A * time**k for k, A in enumerate(P)], force * lengths, lengths)


# Structures, each as stiffness and mass


def springs(stiffnesses):
    """The stiffness matrix of a free chain."""
    K = np.zeros((len(stiffnesses) + 1,) * 2)
    for j, stiffness in enumerate(stiffnesses):
        K[j : j + 2, j : j + 2] += stiffness * np.array([[1, -1], [-1, 1]])
    return K


def chain(rng, n=None, *, free=False, stiff=False):
    """Lumped masses. Half of the chains have whole numbers as springs, whose sums are exact."""
    n = n or order(rng, 3)
    stiffnesses = decades(rng, 0, 1, n - 1)
    if stiff:
        links = some(rng, n - 1)
        stiffnesses[links] = decades(rng, 6, 14, len(links))
    K = springs(stiffnesses.round() if coin(rng) else stiffnesses)
    if not free:
        K[0, 0] += decades(rng, 0, 1)
    return K, np.diag(decades(rng, -0.5, 0.5, n))


def beam(rng, elements=None, *, free=False, lumped=False):
    """Euler-Bernoulli elements in SI units. A lumped mass has no rotary inertia."""
    elements = elements or order(rng, 1, 5)
    lengths = decades(rng, -1.5, 0.5) * rng.uniform(0.5, 1.5, 1 if coin(rng) else elements)
    rigidity = decades(rng, 1, 7)
    density = decades(rng, -1, 2)
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    if lumped:
        inertia = np.diag([210, 0, 210, 0])
    K, M = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for j, h in enumerate(np.broadcast_to(lengths, elements)):
        block = np.s_[2 * j : 2 * j + 4, 2 * j : 2 * j + 4]
        units = np.outer([1, h, 1, h], [1, h, 1, h])
        K[block] += rigidity / h**3 * units * bending
        M[block] += density * h / 420 * units * inertia
    return (K, M) if free else (K[2:, 2:], M[2:, 2:])


def truss(rng, *, free=False):
    """A plane strip of steel triangles with lumped masses."""
    nodes = order(rng, 3, 6)
    places = np.c_[np.arange(nodes) / 2, np.arange(nodes) % 2] + rng.uniform(-0.2, 0.2, (nodes, 2))
    K, M = np.zeros((2, 2 * nodes, 2 * nodes))
    for a in range(nodes):
        for b in range(a + 1, min(a + 3, nodes)):
            bar = places[b] - places[a]
            length = np.hypot(*bar)
            area = decades(rng, -5, -3)
            stretch = np.r_[-bar, bar] / length
            unknowns = [2 * a, 2 * a + 1, 2 * b, 2 * b + 1]
            K[np.ix_(unknowns, unknowns)] += 2.1e11 * area / length * np.outer(stretch, stretch)
            M[unknowns, unknowns] += 7850 * area * length / 2
    return (K, M) if free else (K[3:, 3:], M[3:, 3:])


def structure(rng, *, free=False):
    return rng.choice([chain, beam, truss])(rng, free=free)


# Damping and supports


def typical_frequency(K, M):
    """That of the slowest unknown when all others are held."""
    moving = (M.diagonal() != 0) & (K.diagonal() != 0)
    return np.sqrt(abs(K.diagonal()[moving] / M.diagonal()[moving]).min())


def rayleigh_factors(rng, K, M):
    """α and β of C = α M + β K, for damping ratios of 1e-4 to 0.1."""
    frequency = typical_frequency(K, M)
    return decades(rng, -4, -1) * frequency, decades(rng, -4, -1) / frequency


def dashpots(rng, K, M):
    """A few dampers to ground."""
    C = np.zeros_like(K)
    nodes = some(rng, len(K))
    C[nodes, nodes] = decades(rng, -3, 0) * abs(K[nodes, nodes]) / typical_frequency(K, M)
    return C


def damped(rng, K, M):
    """No damping, damping proportional to mass, stiffness or both, or dashpots."""
    alpha, beta = rayleigh_factors(rng, K, M)
    choices = [np.zeros_like(K), alpha * M, beta * K, alpha * M + beta * K, dashpots(rng, K, M)]
    return [K, choices[rng.integers(len(choices))], M]


def penalized(rng, K):
    """K with one penalty added to its first few diagonal entries."""
    held = np.arange(order(rng, 1, min(3, len(K) - 1)))
    K = K.copy()
    K[held, held] += 10.0 ** order(rng, 15, 30)
    return K


def lightened(rng, M, factors):
    """M with the inertia of a few unknowns multiplied by one of the factors each."""
    weights = np.ones(len(M))
    nodes = some(rng, len(M))
    weights[nodes] = np.sqrt(rng.choice(factors, len(nodes)))
    return M * np.outer(weights, weights)


def constrained(rng, P):
    """P bordered by Lagrange multipliers, which hold unknowns, tie two, or tie all of them."""
    n = len(P[0])
    count = order(rng, 1, max(1, n // 3))
    identity = np.eye(n)[rng.permutation(n)]
    choices = [identity[:count], identity[:count] - identity[-count:], rng.normal(size=(count, n))]
    B = choices[rng.integers(len(choices))]
    bordered = [np.pad(A, (0, count)) for A in P]
    bordered[0][n:, :n] = B
    bordered[0][:n, n:] = B.T
    return bordered


# Masses


@kind
def tiny_masses(rng):
    K, M = structure(rng)
    return damped(rng, K, lightened(rng, M, decades(rng, -20, -6, 3)))


@kind
def zero_masses(rng):
    K, M = beam(rng, lumped=True) if coin(rng) else chain(rng)
    return damped(rng, K, M if 0 in M.diagonal() else lightened(rng, M, [0.0]))


@kind
def tiny_and_zero_masses(rng):
    K, M = chain(rng, order(rng, 4))
    light, massless = rng.choice(len(M), 2, replace=False)
    M[light, light] = decades(rng, -18, -8)
    M[massless, massless] = 0
    return damped(rng, K, M)


@kind
def rank_deficient_mass(rng):
    """Point masses on rigid offsets: M is full, and singular but for rounding."""
    n = order(rng, 3, 10)
    return damped(rng, definite(rng, n), low_rank(rng, n, order(rng, 1, n - 1)))


# Springs and penalties


@kind
def stiff_links(rng):
    return damped(rng, *chain(rng, stiff=True))


@kind
def stiff_links_free(rng):
    return damped(rng, *chain(rng, stiff=True, free=True))


@kind
def soft_supports(rng):
    K, M = structure(rng, free=True)
    hung = [0, 1, len(K) - 2]
    K[hung, hung] += decades(rng, -14, -5) * K[hung, hung]
    return damped(rng, K, M)


@kind
def penalty_undamped(rng):
    K, M = structure(rng, free=True)
    return [penalized(rng, K), np.zeros_like(K), M]


@kind
def penalty_rayleigh(rng):
    """The damping is formed after the penalty was added, and so inherits it."""
    K, M = structure(rng, free=True)
    alpha, beta = rayleigh_factors(rng, K, M)
    K = penalized(rng, K)
    return [K, alpha * M + beta * K, M]


@kind
def penalty_after_damping(rng):
    K, C, M = damped(rng, *structure(rng, free=True))
    return [penalized(rng, K), C, M]


@kind
def penalty_massless(rng):
    K, M = structure(rng, free=True)
    return damped(rng, penalized(rng, K), lightened(rng, M, [0.0]))


@kind
def lagrange_multipliers(rng):
    return constrained(rng, damped(rng, *structure(rng, free=coin(rng))))


# Free bodies


@kind
def free_chain(rng):
    return damped(rng, *chain(rng, order(rng), free=True))


@kind
def free_beam(rng):
    return damped(rng, *beam(rng, free=True, lumped=rng.random() < 0.25))


@kind
def free_truss(rng):
    return damped(rng, *truss(rng, free=True))


@kind
def free_beside_slow(rng):
    """A free body, and a mass on a very soft spring that only a damper may join to it."""
    K, C, M = (np.pad(A, (0, 1)) for A in damped(rng, *chain(rng, order(rng, 2, 9), free=True)))
    K[-1, -1] = decades(rng, -20, -6)
    M[-1, -1] = 1
    if coin(rng):
        C[-2:, -2:] += springs([decades(rng, -8, -1)])
    return permuted(rng, [K, C, M])


# Rotation, damping and coupled fields


@kind
def gyroscopic(rng):
    n = order(rng)
    K = definite(rng, n) if coin(rng) else low_rank(rng, n, n - 1)
    C = decades(rng, -3, 5) * skew(rng, n)
    if coin(rng):
        C += decades(rng, -8, -1) * low_rank(rng, n, 1)
    return [decades(rng, 0, 8) * K, C, definite(rng, n)]


@kind
def rotor(rng):
    """A shaft that bends alike in two planes, on bearings from none to nearly rigid."""
    K, M = beam(rng, order(rng, 1, 2), free=True)
    polar = np.diag(M.diagonal() * (np.arange(len(M)) % 2))
    speed = decades(rng, -6, 1) * typical_frequency(K, M)
    bearings = [0, len(K) - 2]
    K[bearings, bearings] *= 1 + rng.choice([0, decades(rng, -10, 10)])
    K, C, M = (np.kron(np.eye(2), A) for A in damped(rng, K, M))
    return [K, C + speed * np.kron([[0, 1], [-1, 0]], polar), M]


@kind
def heavy_damping(rng):
    n = order(rng)
    return [definite(rng, n), decades(rng, 2, 12) * definite(rng, n), definite(rng, n)]


@kind
def locked_dampers(rng):
    """A few dampers so strong that they act as supports or links."""
    K, M = structure(rng)
    C = dashpots(rng, K, M)
    if coin(rng):
        C[:2, :2] += springs([C.max()])
    return [K, decades(rng, 3, 12) * C, M]


@kind
def vibroacoustic(rng):
    """Displacements and pressures in SI units, in the unsymmetric form."""
    solid_K, solid_M = chain(rng, order(rng, 2, 6))
    fluid_K, fluid_M = chain(rng, order(rng, 2, 6), free=True)
    K = scipy.linalg.block_diag(decades(rng, 6, 11) * solid_K, fluid_K)
    M = scipy.linalg.block_diag(solid_M, decades(rng, -10, -6) * fluid_M)
    wet = len(solid_K) - 1
    area = decades(rng, -3, 0)
    K[wet, wet + 1] = -area
    M[wet + 1, wet] = 1000 * area
    return damped(rng, K, M)


@kind
def hysteretic(rng):
    """A complex stiffness, K (1 + iη), on a structure that may be free or held by a penalty."""
    K, M = structure(rng, free=coin(rng))
    K = K * (1 + 1j * decades(rng, -6, -0.5))
    return [penalized(rng, K) if coin(rng) else K, np.zeros_like(K), M]


@kind
def frequency_domain(rng):
    """K + iωC - ω²M."""
    K, C, M = damped(rng, *chain(rng, order(rng, 3, 9), free=coin(rng), stiff=coin(rng)))
    return [K, 1j * C, -M]


# Grading


@kind
def graded_rows_or_columns(rng):
    n = order(rng)
    P = scaled(gaussian(rng, n), decades(rng, -10, 10, n), np.ones(n))
    return P if coin(rng) else [A.T for A in P]


@kind
def graded_complex(rng):
    n = order(rng, 2, 8)
    P = [A + 1j * B for A, B in zip(gaussian(rng, n), gaussian(rng, n))]
    return scaled(P, *decades(rng, -10, 10, (2, n)))


@kind
def graded_apart(rng):
    """Each coefficient has a grading of its own, so that no scaling removes them all."""
    n = order(rng, 2, 10)
    gradings = decades(rng, -4, 4, (3, n))
    return [definite(rng, n) * np.outer(grading, grading) for grading in gradings]


@kind
def mixed_units(rng):
    return in_other_units(rng, damped(rng, *structure(rng, free=coin(rng))))


# Zero patterns and near singularity


@kind
def triangular(rng):
    coupling = decades(rng, 0, 8)
    P = [np.diag(A.diagonal()) + coupling * np.triu(A, 1) for A in gaussian(rng, order(rng))]
    return permuted(rng, P) if coin(rng) else P


@kind
def block_triangular(rng):
    """Subsystems that drive each other one way. Some are free, and some lack a mass."""
    blocks = []
    for _ in range(order(rng, 2, 4)):
        K, M = chain(rng, order(rng, 2, 3), free=coin(rng))
        M = lightened(rng, M, [0.0, 1.0, 1.0])
        blocks.append(damped(rng, decades(rng, -3, 3) * K, M))
    owner = np.repeat(np.arange(len(blocks)), [len(block[0]) for block in blocks])
    coupling = decades(rng, 0, 10) * (owner[:, None] < owner)
    P = [scipy.linalg.block_diag(*diagonal) for diagonal in zip(*blocks)]
    return permuted(rng, [A + coupling * B for A, B in zip(P, gaussian(rng, len(owner)))])


@kind
def nearly_singular(rng):
    """All coefficients nearly share a null vector."""
    n = order(rng, 2, 8)
    columns = np.r_[decades(rng, -12, -5), np.ones(n - 1)]
    Q = orthogonal(rng, n)
    P = [(A * columns) @ Q for A in gaussian(rng, n)]
    return P if coin(rng) else [A.T for A in P]


@kind
def nearly_singular_product(rng):
    """Close to a product of two thin pencils, whose null vectors depend on λ."""
    n = order(rng, 2, 8)
    A, B = rng.standard_normal((2, n, n - 1))
    C, D = rng.standard_normal((2, n - 1, n))
    distance = decades(rng, -11, -4)
    return [S + distance * E for S, E in zip([A @ C, A @ D + B @ C, B @ D], gaussian(rng, n))]


@kind
def boundary_rows(rng):
    """Chebyshev collocation of ν u'' - u' = (aλ + λ²) u, with its end rows replaced."""
    n = order(rng, 5)
    points = np.cos(np.pi * np.arange(n) / (n - 1))
    weights = np.r_[2, np.ones(n - 2), 2] * (-1.0) ** np.arange(n)
    D = np.outer(weights, 1 / weights) / (points[:, None] - points + np.eye(n))
    D -= np.diag(D.sum(axis=1))
    P = [D - decades(rng, -4, 4) * D @ D, np.diag(decades(rng, -2, 2) * (2 + points)), np.eye(n)]
    for end in (0, -1):
        for A in P:
            A[end] = 0
        P[0][end] = decades(rng, -6, 6) * (D[end] if coin(rng) else np.eye(n)[end])
    return P


# Other degrees


@kind
def wide_tropical_roots(rng):
    degree = order(rng, 3, 6)
    return [decades(rng, -12, 12) * A for A in gaussian(rng, order(rng, 1, 24 // degree), degree)]


@kind
def viscoelastic(rng):
    """(1 + λτ) (K + λ²M) + λτ K1, a cubic with a relaxation time τ far from the periods."""
    K, M = chain(rng, order(rng, 2, 8), free=coin(rng))
    relaxing = springs(decades(rng, -1, 1, len(K) - 1) * (rng.random(len(K) - 1) < 0.5))
    time = decades(rng, -9, 6)
    return [K, time * (K + relaxing), M, time * M]


@kind
def stiff_pencil(rng):
    """K - λM, with a penalty or stiff links, and light or massless nodes."""
    K, M = chain(rng, free=coin(rng), stiff=True) if coin(rng) else structure(rng, free=True)
    return [penalized(rng, K) if coin(rng) else K, -lightened(rng, M, [0.0, 1e-12, 1.0])]


@kind
def descriptor_pencil(rng):
    """The first-order form of a constrained structure, of index 3."""
    K, C, M = constrained(rng, damped(rng, *chain(rng, order(rng, 2, 6), free=coin(rng))))
    K = decades(rng, 0, 9) * K
    identity = np.eye(len(K))
    A = np.block([[0 * K, identity], [-K, -C]])
    return [A, -scipy.linalg.block_diag(identity, M)]


# Multiple eigenvalues


@kind
def repeated(rng):
    """Identical substructures, apart, weakly coupled, or in rotated coordinates."""
    copies = order(rng, 2, 3)
    part = damped(rng, *chain(rng, order(rng, 2, 4), free=coin(rng)))
    K, C, M = (np.kron(np.eye(copies), A) for A in part)
    if coin(rng):
        Q = orthogonal(rng, len(K))
        return [Q.T @ A @ Q for A in (K, C, M)]
    joints = np.arange(copies) * len(part[0])
    K[np.ix_(joints, joints)] += springs([rng.choice([0, decades(rng, -14, -4)])] * (copies - 1))
    return [K, C, M]


@kind
def critically_damped(rng):
    """Some modes have double real eigenvalues, which rounding splits."""
    n = order(rng, 2, 8)
    frequencies = decades(rng, -1, 2, n)
    ratios = decades(rng, -3, 0, n)
    ratios[some(rng, n)] = 1
    Q = orthogonal(rng, n)
    return [(Q * modal) @ Q.T for modal in (frequencies**2, 2 * ratios * frequencies, np.ones(n))]


@kind
def defective(rng):
    """Exact Jordan chains, also at 0 and infinity, hidden by unimodular integer matrices."""
    n = order(rng, 2, 6)
    factors = [[1, 2, 1], [2, 3, 1], [4, 0, 1], [5, 2, 1], [0, 0, 1], [0, 3, 1], [1, 0, 0]]
    chosen = rng.choice(factors, 3)[rng.integers(3, size=n)]
    P = [np.diag(diagonal).astype(float) for diagonal in chosen.T]
    P[0] += np.diag(rng.integers(2, size=n - 1), 1)
    lower = np.eye(n) + np.tril(rng.integers(-2, 3, (n, n)), -1)
    upper = np.eye(n) + np.triu(rng.integers(-2, 3, (n, n)), 1)
    return scaled([lower @ A @ upper for A in P], *2.0 ** rng.integers(-10, 11, (2, n)))


# Mixtures


@kind
def mixture(rng):
    """A structure that has each trouble with a chance of one half."""
    K, M = chain(rng, free=True, stiff=True) if coin(rng) else structure(rng, free=True)
    if coin(rng):
        K[-1, -1] *= 1 + decades(rng, -12, -4)
    if coin(rng):
        K = penalized(rng, K)
    if coin(rng):
        M = lightened(rng, M, [0.0, decades(rng, -16, -6)])
    P = damped(rng, K, M)
    return in_other_units(rng, P) if coin(rng) else P


@kind
def constrained_mixture(rng):
    """Multipliers beside stiff links, light masses and perhaps a penalty, in any order."""
    K, M = chain(rng, order(rng, 4, 9), free=coin(rng), stiff=coin(rng))
    M = lightened(rng, M, [0.0, decades(rng, -16, -6)])
    P = constrained(rng, damped(rng, penalized(rng, K) if coin(rng) else K, M))
    return permuted(rng, in_other_units(rng, P) if coin(rng) else P)
