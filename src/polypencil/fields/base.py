"""What the rest of the package may ask of a field."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from polypencil.linalg import Array, Matrix


class Field(ABC):
    """A field of scalars, with the matrix operations that depend on it.

    Sums, slices and transposes need no help: a matrix over any field is a NumPy array, with
    objects for entries where the field is exact.
    """

    name: str
    is_exact: bool

    @abstractmethod
    def scalar(self, value: Any) -> Any:
        """Convert a number, or raise InputError."""

    @abstractmethod
    def matrix(self, entries: Matrix, label: str) -> Matrix:
        """Convert a matrix into a new one, or raise InputError that calls it `label`."""

    @abstractmethod
    def zeros(self, rows: int, columns: int) -> Array: ...

    @abstractmethod
    def conjugate(self, A: Matrix) -> Matrix: ...

    @abstractmethod
    def is_zero(self, A: Matrix) -> bool: ...

    @abstractmethod
    def invertibility(self, A: Matrix) -> float:
        """0 for a singular matrix; otherwise up to 1, and larger for a better conditioned one."""

    def identity(self, n: int) -> Array:
        result = self.zeros(n, n)
        np.fill_diagonal(result, self.scalar(1))
        return result

    def __eq__(self, other: object) -> bool:
        return self.name == (other.name if isinstance(other, Field) else other)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return self.name
