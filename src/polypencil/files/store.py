"""`write` and `read_result`: the files that polypencil keeps readable in every later release."""

import csv
import io
import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.io

from polypencil.accuracy.result import EigResult
from polypencil.errors import InputError
from polypencil.files import arrays, matlab
from polypencil.files.formats import archive, damage_reported, opened
from polypencil.files.source import FORMAT_VERSION, RESULT_VERSION, Source
from polypencil.linalg import Array
from polypencil.linalg.memory import require_memory
from polypencil.linearization.pencil import Linearization
from polypencil.polynomial import MatrixPolynomial
from polypencil.sparse.modes.result import ModeResult

SUFFIXES = (".npz", ".mat", ".csv", ".json")
# Results count their versions apart from matrices, which earlier releases can thus still open.
_VECTORS = ("eigenvectors", "left_eigenvectors")
_FIGURES = ("backward_errors", "error_bounds", "condition_numbers")


def write(path: str | PathLike[str], item: EigResult | MatrixPolynomial | Linearization) -> None:
    """Store a result, a polynomial or a pencil as .npz, .mat, .csv or .json, at full precision.

    The file appears whole or not at all. `read_result` opens a result again, and `read` the
    others. The CSV of a result has no eigenvectors, and only CSV and JSON hold exact numbers.

    Examples
    --------
    >>> import pathlib, tempfile, polypencil as pp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "roots.json")
    ...     write(path, pp.polyeig(-2, 1))
    ...     read_result(path).eigenvalues.tolist()
    [(2+0j)]
    """
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(SUFFIXES)}")
    if not isinstance(item, EigResult | MatrixPolynomial | Linearization):
        raise InputError(
            f"cannot write a {type(item).__name__}; pass a result, polynomial or pencil"
        )
    with replacing(path) as file:
        if isinstance(item, EigResult):
            _write_result(file, suffix, item)
        elif isinstance(item, Linearization):
            _write_matrices(file, suffix, item.pencil, "L")
        else:
            _write_matrices(file, suffix, item, "A")


def read_result(path: str | PathLike[str]) -> EigResult:
    """The result that `write` or the command line's ``--output`` stored.

    Parameters
    ----------
    path : str or path
        A .npz, .mat, .csv or .json file, of this release or an earlier one.

    Returns
    -------
    EigResult
        A `ModeResult` if that is what was stored. From a CSV file its eigenvectors have no rows,
        and from a file of format version 1 its `error_bounds` are None. `sign_characteristic`
        needs the polynomial, which is not stored, and is None.
    """
    source = opened(os.fspath(path))
    with damage_reported(source):
        content = _stored(source)
        if "format_version" not in content or "eigenvalues" not in content:
            raise source.error("it is not a result that polypencil wrote")
        version = int(np.ravel(content["format_version"])[0])
        if version > RESULT_VERSION:
            raise source.error(f"its format version {version} needs a newer polypencil")
        values = np.array(content["eigenvalues"], complex).ravel()
        X, Y = (np.array(content[k], complex) if k in content else None for k in _VECTORS)
        if X is None:
            X = np.zeros((0, len(values)), complex)
        errors, bounds, conditions = (_figure(content, name) for name in _FIGURES)
        lengths = {len(A) for A in (values, errors, bounds, conditions) if A is not None}
        lengths |= {A.shape[1] for A in (X, Y) if A is not None}
        if errors is None or len(lengths) > 1:
            raise source.truncated("its arrays differ in length")
        method = "".join(np.ravel(content["method"]))
        parts = values, X, errors, method, Y, conditions
        if "rigid_body_modes" not in content:
            return EigResult(*parts, error_bounds=bounds)
        rigid = int(np.ravel(content["rigid_body_modes"])[0])
        return ModeResult(*parts, error_bounds=bounds, rigid_body_modes=rigid)


def _figure(content: dict[str, Any], name: str) -> Array | None:
    """One real number for each eigenvalue, or None if the file has none by this name."""
    if content.get(name) is None:
        return None
    return np.array(content[name], float).ravel()


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with open(scratch, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            scratch.chmod(target.stat().st_mode & 0o777)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def result_as_json(result: EigResult, *, vectors: bool) -> dict[str, Any]:
    """Strict JSON: a complex number is [real, imaginary], inf is "inf", and NaN is null.

    What only ``left=True`` gives is left out without it. "error_bounds" is always there, and is
    null if the result has none.
    """
    content: dict[str, Any] = {"format_version": RESULT_VERSION, "method": result.method}
    names = "eigenvalues", *_FIGURES, "natural_frequencies", "damping_ratios", *_VECTORS * vectors
    for name in names:
        if (A := getattr(result, name)) is not None:
            content[name] = json_numbers(A.T)
        elif name == "error_bounds":
            content[name] = None
    return content | _counts(result) | {"coefficients": _sources(result)}


def _counts(result: EigResult) -> dict[str, int]:
    return {"rigid_body_modes": result.rigid_body_modes} if isinstance(result, ModeResult) else {}


def json_numbers(A: Array) -> Any:
    parts = np.stack([A.real, A.imag], axis=-1) if A.dtype.kind == "c" else A
    boxed = parts.astype(object)
    boxed[parts == np.inf], boxed[parts == -np.inf], boxed[np.isnan(parts)] = "inf", "-inf", None
    return boxed.tolist()


def _sources(result: EigResult) -> list[str]:
    return list(result._polynomial.sources if result._polynomial else ())


def _write_result(file: BinaryIO, suffix: str, result: EigResult) -> None:
    if suffix == ".json":
        file.write(
            json.dumps(result_as_json(result, vectors=True), allow_nan=False).encode() + b"\n"
        )
    elif suffix == ".csv":
        columns = {
            "real": result.eigenvalues.real,
            "imaginary": result.eigenvalues.imag,
            "backward_error": result.backward_errors,
            "condition_number": result.condition_numbers,
            "natural_frequency": result.natural_frequencies,
            "damping_ratio": result.damping_ratios,
            "error_bound": result.error_bounds,
        }
        figures = {name: A.tolist() for name, A in columns.items() if A is not None}
        # "P0 = " comes first, so a spreadsheet cannot take a file name for a formula.
        origin = "; ".join(f"P{k} = {name}" for k, name in enumerate(_sources(result)))
        constant = {
            **_counts(result),
            "method": result.method,
            "coefficients": origin,
            "format_version": RESULT_VERSION,
        }
        # An empty result has one row without figures, which carries the rest.
        entries = list(zip(*figures.values())) or [("",) * len(figures)]
        rows = ([*row, *constant.values()] for row in entries)
        _write_rows(file, [[*figures, *constant], *rows])
    else:
        content = {name: getattr(result, name) for name in ("eigenvalues", *_VECTORS, *_FIGURES)}
        content = {name: A for name, A in content.items() if A is not None}
        content |= _counts(result) | {"method": result.method}
        _write_arrays(file, suffix, content, RESULT_VERSION)


def _write_matrices(file: BinaryIO, suffix: str, P: MatrixPolynomial, letter: str) -> None:
    if P.field.is_exact and suffix in (".npz", ".mat"):
        raise InputError(f"{suffix} cannot hold numbers of {P.field}; write .csv or .json")
    if P.field == "symbolic" or "^" in P.field.name:
        raise InputError(f"entries over {P.field} have no stored form")
    if P.is_sparse and suffix != ".mat":
        require_memory(max(P.shape), 8, "a .mat file keeps the matrices sparse")
        P = P._densified()
    matrices = {f"{letter}{k}": A for k, A in enumerate(P.coefficients)}
    if suffix in (".npz", ".mat"):
        _write_arrays(file, suffix, matrices, FORMAT_VERSION)
        return
    tables = {name: [list(map(_entry, row)) for row in A.tolist()] for name, A in matrices.items()}
    if suffix == ".json":
        content = {"format_version": FORMAT_VERSION, "field": P.field.name, **tables}
        file.write(json.dumps(content).encode() + b"\n")
    else:
        file.write(f"# polypencil format_version={FORMAT_VERSION} field={P.field.name}\n".encode())
        _write_rows(file, [row for name, table in tables.items() for row in ([name], *table)])


def _entry(x: Any) -> float | str:
    if isinstance(x, float):
        return x
    if getattr(x, "imag", 0):
        return f"{x.real}{'-' if x.imag < 0 else '+'}{abs(x.imag)}j"
    return str(getattr(x, "real", x))


def _write_arrays(file: BinaryIO, suffix: str, content: dict[str, Any], version: int) -> None:
    content = content | {"format_version": version}
    if suffix == ".npz":
        np.savez(file, **content)
    else:
        try:
            scipy.io.savemat(file, content, oned_as="column")
        except (scipy.io.matlab.MatWriteError, OverflowError):
            raise InputError("a .mat file holds at most 4 GiB a variable; write .npz") from None


def _write_rows(file: BinaryIO, rows: list[Any]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerows(rows)
    file.write(text.getvalue().encode(errors="replace"))


def _stored(source: Source) -> dict[str, Any]:
    if source.data.startswith(b"PK"):
        return arrays.archive_arrays(source, archive(source))
    if source.data.startswith(b"MATLAB"):
        return matlab.loaded(source)
    text = source.data.decode("utf-8-sig", errors="replace")
    if text.lstrip().startswith("{"):
        content = json.loads(text)
        for name in {"eigenvalues", *_VECTORS} & set(content):
            content[name] = (
                np.array(content[name], float).view(complex)[..., 0].T
                if content[name]
                else np.zeros((0, 0))
            )
        return content
    rows = list(csv.DictReader(io.StringIO(text, newline="")))
    if not rows or not {"real", "format_version"} <= set(rows[0]):
        return {}
    first = rows[0]
    if len(rows) == 1 and not first["real"]:
        rows = []
    content = {name: [row[name[:-1]] for row in rows] for name in _FIGURES if name[:-1] in first}
    values = [complex(float(row["real"]), float(row["imaginary"])) for row in rows]
    return first | content | {"eigenvalues": values}
