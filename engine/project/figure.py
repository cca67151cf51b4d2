"""What a user can set about a figure. `phylograft.gui.rendering` draws it."""

import re
from dataclasses import dataclass

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class FigureSettings(Settings):
    columns: str = setting("", "The reference's columns to show, such as 120-220; all if not given.")
    select: str = setting("", "The name of a node, query or contig, to mark it and draw its graph.")
    colours: str = setting(
        "standard", "The colour scheme.", choices=("standard", "colour-blind", "chemistry", "conservation", "none")
    )
    theme: str = setting("light", "The colour of the paper.", choices=("light", "dark"))
    differences: bool = setting(False, "Grey out the residues that agree with the consensus.")
    ancestors: bool = setting(False, "Give every ancestor a row.")
    every_query: bool = setting(False, "Give every query a row, not only each branch's contig.")
    width: int | None = setting(
        None, "In pixels; by default, enough for letters if that is sane.", least=500, most=16000
    )
    height: int | None = setting(
        None, "In pixels; by default, enough for names if that is sane.", least=250, most=16000
    )
    scale: float = setting(2.0, "Dots for each pixel, in a PNG.", least=0.5, most=4)

    def column_range(self, width: int) -> tuple[int, int]:
        """The indices of the first and the last column, in a reference of this width."""
        if not self.columns:
            return 0, width - 1
        found = re.fullmatch(r"(\d{1,10})(?:-|–|:|\.\.)(\d{1,10})", re.sub(r"[,\s]", "", self.columns))
        if not found or not 1 <= int(found[1]) <= int(found[2]) <= width:
            remedy = f"Give the first and the last as in 1-{min(width, 100)}; the reference has {width:,} columns."
            raise PhylograftError(f"--columns cannot be {self.columns!r}.", remedy=remedy)
        return int(found[1]) - 1, int(found[2]) - 1
