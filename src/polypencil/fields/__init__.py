"""The fields that coefficients may lie in, behind one small interface to their matrices."""

from polypencil.fields.base import Field
from polypencil.fields.floating import FLOAT
from polypencil.fields.lookup import get_field, infer_field

__all__ = ["FLOAT", "Field", "get_field", "infer_field"]
