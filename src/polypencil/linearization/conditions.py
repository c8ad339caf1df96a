"""Whether a given body λB + A makes its frame a linearization of P."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from polypencil.linalg import EPS, Matrix, largest_entry
from polypencil.linearization.frame import Frame
from polypencil.polynomial import MatrixPolynomial

Grid = Sequence[Sequence[Matrix]]


@dataclass(frozen=True)
class BodyCheck:
    """The verdict on a body. It is true if the pencil is a strong linearization of P.

    Attributes
    ----------
    coefficients : tuple of int
        Each k for which the blocks fail to give Pk.
    failures : tuple of str
        What is wrong, a sentence for each condition that fails.
    """

    coefficients: tuple[int, ...]
    failures: tuple[str, ...]

    def __bool__(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        return "; ".join(self.failures) or "the body satisfies the conditions"


def check_sums(P: MatrixPolynomial, frame: Frame, A: Grid, B: Grid) -> BodyCheck:
    """Check the blocks of a body as it stands in the pencil, reversed or not."""
    failed = list(failing_sums(P, frame, A, B))
    return BodyCheck(tuple(sorted({k for k, _ in failed})), tuple(text for _, text in failed))


def failing_sums(P: MatrixPolynomial, frame: Frame, A: Grid, B: Grid) -> Iterator[tuple[int, str]]:
    """Each part of the body must sum, along its antidiagonals, to a given polynomial."""
    d, (rows, columns), first = frame.grade, frame.body_shape, int(frame.modified)
    if frame.reversed:
        A, B = B, A
    index = range(d, -1, -1) if frame.reversed else range(d + 1)
    rest_rows, rest_columns = range(first, rows), range(first, columns)
    parts = [("M22" if first else "the body", rest_rows, rest_columns, dict(enumerate(index)), 1)]
    if frame.modified:
        parts += [
            ("M11", range(1), range(1), {0: index[d]}, -1),
            ("M12", range(1), rest_columns, {d // 2: index[d]}, 1),
            ("M21", rest_rows, range(1), {d // 2: index[d]}, 1),
        ]
    for name, part_rows, part_columns, targets, sign in parts:
        sums: dict[int, list[Matrix]] = {}
        for i in part_rows:
            for j in part_columns:
                power = part_rows[-1] - i + part_columns[-1] - j
                sums.setdefault(power, []).append(A[i][j])
                sums.setdefault(power + 1, []).append(B[i][j])
        for power, terms in sorted(sums.items()):
            k, goal = targets.get(power), "0"
            if k is not None:
                terms.append(-P.coefficients[k] if sign > 0 else P.coefficients[k])
                goal = f"{'-' * (sign < 0)}P{k}"
            if (gap := _gap(P, terms)) is not None:
                text = f"the blocks of {name} that must add up to {goal} do not{gap}"
                yield (index[d] if k is None else k), text


def _gap(P: MatrixPolynomial, terms: list[Matrix]) -> str | None:
    total = sum(terms[1:], terms[0])
    if P.field.is_exact:
        return None if P.field.is_zero(total) else ""
    size, gap = max(map(largest_entry, terms)), largest_entry(total)
    # This leaves room for the rounding-level asymmetry that `linearize` averages away.
    allowed = max(256 * EPS, 8 * max(P._rounding))
    return None if gap <= allowed * size else f" (off by {gap / size:.1e} of their size)"
