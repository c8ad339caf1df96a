"""The ladder of methods, cheapest first.

A method is a function from a `Problem` to an iterator of proposals. It yields nothing if it does
not apply, and may yield again after a proposal is turned down. It may raise LinAlgError.
"""

from collections.abc import Callable, Iterator

from polypencil.accuracy.pairs import Pairs
from polypencil.dense.methods import qz, standard
from polypencil.dense.problem import Problem

Method = Callable[[Problem], Iterator[Pairs]]

METHODS: dict[str, Method] = {
    "standard": standard.propose,
    "qz": qz.propose,
}
