"""A reference of coding DNA as one of codons, a letter for each, so that everything that aligns letters serves."""

from dataclasses import replace
from string import ascii_letters, digits

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import IS_GAP, Alphabet
from phylograft.engine.core.arrays import read_only
from phylograft.engine.core.codons import CODONS, GeneticCode
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.wording import counted, listed, quoted

_SYMBOLS = (ascii_letters + digits)[: CODONS.size] + "?-"
_CODES = np.full(256, CODONS.unknown, np.uint8)
_CODES[list(_SYMBOLS.encode())] = np.arange(len(_SYMBOLS))
CODON_LETTERS = Alphabet(CODONS.name, CODONS.size, _SYMBOLS, CODONS.members, read_only(_CODES), _SYMBOLS.encode())

_WITHOUT = "or leave out --codons"


def codon_reference(reference: Reference, code: GeneticCode) -> tuple[Reference, list[Notice]]:
    """Column c stands for the columns 3c to 3c + 2, and has the identifier c."""
    alignment = reference.alignment
    if not alignment.alphabet.is_nucleotide:
        remedy = "Leave out --codons: DNA queries of a protein reference are translated anyway."
        raise PhylograftError("--codons needs a reference of coding DNA, and this one is protein.", remedy=remedy)
    notices = check_frames(alignment, code)
    letters = CODON_LETTERS.decode(CODONS.encode(alignment.letters))
    codons = Alignment(alignment.names, letters, CODON_LETTERS)
    junctions = tuple(
        (leaf, a // 3, (a // 3 + 1) + (b - a) // 3) for leaf, a, b in reference.junctions if (b - a) % 3 == 1
    )
    changes = {"column_ids": np.arange(codons.width), "junctions": junctions, "set_aside": None}
    return replace(reference, alignment=codons, **changes), notices  # type: ignore[arg-type]


def check_frames(alignment: Alignment, code: GeneticCode) -> list[Notice]:
    """A row may begin or end within a codon, and have a stray stop; it may not lose the frame."""
    stopped = []
    for index, name in enumerate(alignment.names):
        held = np.flatnonzero(~IS_GAP[alignment.letters[index]])
        astray = np.flatnonzero((np.diff(held) - 1) % 3)
        if len(astray):
            before, after = held[astray[0] : astray[0] + 2].tolist()
            problem = f"Row {quoted(name)} is out of frame: its gap of {counted(after - before - 1, 'column')}"
            remedy = f"Align the reference by codons (phylograft align --codons), {_WITHOUT}."
            raise PhylograftError(f"{problem} at column {before + 2:,} is no whole number of codons.", remedy=remedy)
        acids = code.translate(alignment.row(index)).rstrip(b"-X*")
        if acids.count(b"*") >= max(2, len(held) / 3 / 100):
            problem = f"Row {quoted(name)} is out of frame: it has {acids.count(b'*')} stop codons"
            remedy = f"Cut the alignment to start at a codon, check --genetic-code, {_WITHOUT}."
            raise PhylograftError(f"{problem}, the first at column {3 * acids.index(b'*') + 1:,}.", remedy=remedy)
        stopped += [name] if b"*" in acids else []
    if extra := alignment.width % 3:
        last = int((~IS_GAP[alignment.letters[:, -extra:]]).any(axis=1).argmax())
        problem = f"Row {quoted(alignment.names[last])} is out of frame: its {alignment.width:,} columns"
        remedy = f"Cut the alignment to whole codons, {_WITHOUT}."
        raise PhylograftError(f"{problem} are no whole number of codons.", remedy=remedy)
    text = f"Stop codons count as unknown in {counted(len(stopped), 'reference row')}: {listed(stopped)}."
    return [Notice(text)] if stopped else []
