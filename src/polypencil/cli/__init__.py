"""The `polypencil` command."""

import argparse
import sys
from collections.abc import Sequence

import polypencil as pp

EXAMPLES = ("acoustic_wave", "damped_beam", "gyroscopic", "mass_spring", "random_polynomial")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="polypencil", description="Matrix polynomials.")
    commands = parser.add_subparsers(required=True)
    solve = commands.add_parser("solve", help="print the eigenvalues with their errors")
    solve.set_defaults(run=lambda P: pp.polyeig(P).table())
    structure = commands.add_parser("structure", help="print the complete eigenstructure")
    structure.set_defaults(run=lambda P: pp.eigenstructure(P))
    for command in (solve, structure):
        source = command.add_mutually_exclusive_group(required=True)
        source.add_argument("file", nargs="?", help="a MAT file with the variables A0, A1, ...")
        source.add_argument("--example", choices=EXAMPLES, help="a model problem")
    options = parser.parse_args(arguments)
    from polypencil.files import read

    try:
        P = getattr(pp.gallery, options.example)() if options.example else read(options.file)
        print(options.run(P))
    except pp.PolypencilError as error:
        print(f"polypencil: error: {error}", file=sys.stderr)
        return 2
    return 0
