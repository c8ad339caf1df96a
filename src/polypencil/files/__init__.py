"""Reading polynomials from files."""

from os import PathLike

import scipy.io

from polypencil.errors import InputError
from polypencil.polynomial import MatrixPolynomial


def read(path: str | PathLike[str]) -> MatrixPolynomial:
    """The polynomial whose coefficients are the variables A0, A1, ... of a MAT file."""
    try:
        variables = scipy.io.loadmat(path, appendmat=False)
    except Exception as error:
        raise InputError(f"cannot read {path} as a MAT file: {error}") from None
    found = sorted(name for name in variables if not name.startswith("__"))
    powers = sorted(int(name[1:]) for name in found if name[0] == "A" and name[1:].isdigit())
    if not powers or powers != list(range(len(powers))):
        raise InputError(f"{path} must hold A0, A1, ... with no gap, but holds {', '.join(found)}")
    return MatrixPolynomial([variables[f"A{k}"] for k in powers])
