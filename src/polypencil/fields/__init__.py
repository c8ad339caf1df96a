"""The fields that coefficients may lie in, behind one small interface to their matrices."""

from polypencil.fields.base import Field
from polypencil.fields.floating import FLOAT

__all__ = ["FLOAT", "Field"]
