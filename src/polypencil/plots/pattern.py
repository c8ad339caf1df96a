"""The block pattern of a pencil."""

from typing import Any

import numpy as np

from polypencil.errors import InputError
from polypencil.linearization.pencil import Linearization
from polypencil.plots.axes import axes, matplotlib

_KINDS = {"in L0": "#9ecae1", "in L1": "#fdae6b", "in both": "#a1d99b"}
# The most blocks in a row that leave room for their formulas.
_MOST_LABELLED = 12


def block_pattern(L: Linearization, *, ax: Any = None) -> Any:
    """The nonzero blocks of L0 + λ L1 with their formulas, coloured by where they stand."""
    if not isinstance(L, Linearization):
        raise InputError(f"expected the result of linearize, not a {type(L).__name__}")
    ax, Rectangle = axes(ax), matplotlib("patches").Rectangle
    blocks, colours = np.array(L.blocks), list(_KINDS.values())
    for (i, j), text in np.ndenumerate(blocks):
        if text == "0":
            continue
        terms = text.replace(" - ", " + ").split(" + ")
        varying = {"λ" in term or "μ" in term for term in terms}
        colour = colours[2 if len(varying) == 2 else varying.pop()]
        ax.add_patch(Rectangle((j + 0.5, i + 0.5), 1, 1, facecolor=colour, edgecolor="white"))
        if len(blocks) <= _MOST_LABELLED:
            label = (
                text
                if len(text) * len(blocks) < 36
                else text.replace(" + ", "\n+ ").replace(" - ", "\n- ")
            )
            size = min(12, 62 / len(blocks), 150 / len(blocks) / len(terms))
            ax.text(j + 1, i + 1, label, ha="center", va="center", size=size)
    handles = [Rectangle((0, 0), 1, 1, facecolor=colour) for colour in colours]
    ax.legend(handles, list(_KINDS), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    edge, structure = len(blocks) + 0.5, "" if L.structure == "none" else f"{L.structure} "
    ax.set(xlim=(0.5, edge), ylim=(edge, 0.5), aspect="equal", xticks=[], yticks=[])
    ax.set_title(f"{structure}pencil of {len(blocks)} x {len(blocks)} blocks")
    return ax
