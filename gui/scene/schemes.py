"""Colour schemes: which colour stands behind each residue."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from phylograft.gui.scene.cells import Block, read_block
from phylograft.gui.scene.survey import COVERED, DELETED, ELSEWHERE, FIRST_LETTER, UNCALLED, translate
from phylograft.gui.theme import Theme, ink_on, mix

if TYPE_CHECKING:
    from phylograft.gui.scene.scene import Scene

# A shade is an index into a palette of 256. Gaps keep their cell's value; a scheme's colours follow, then faded ones.
MATCH = 14
PLAIN = 15  # a residue that the scheme does not colour
FIRST_COLOUR = 16
MOST_COLOURS = 119
FADED = 120


@dataclass(frozen=True, eq=False)
class Scheme:
    """COLOURS are "#rrggbb" at full strength; the theme softens them. CLASSIFY gives, as uint8, an index into them
    for each cell of a block, or 255 for none; what it says of gaps is ignored. LEGEND says what each colour means."""

    name: str
    colours: Callable[["Scene"], Sequence[str]]
    classify: Callable[["Scene", Block], np.ndarray]
    legend: Callable[["Scene"], Sequence[str]] = lambda scene: ()
    available: Callable[["Scene"], bool] = lambda scene: True
    by_letter: bool = False  # the colour depends on nothing but the letter


def letter_scheme(name: str, nucleotides: Mapping[str, str], amino_acids: Mapping[str, str]) -> Scheme:
    def groups(scene: "Scene") -> Mapping[str, str]:
        return nucleotides if scene.alphabet.is_nucleotide else amino_acids

    return Scheme(
        name,
        lambda scene: list(groups(scene).values()),
        lambda scene, block: translate(block.cells, _group_table(tuple(groups(scene)))),
        lambda scene: [" ".join(letters) for letters in groups(scene)],
        by_letter=True,
    )


@cache
def _group_table(groups: tuple[str, ...]) -> np.ndarray:
    table = np.full(256, 255, np.uint8)
    for index, letters in enumerate(groups):
        table[list((letters + letters.lower()).encode())] = index
    return table


def _conservation(scene: "Scene", block: Block) -> np.ndarray:
    classes = np.full(block.cells.shape, 255, np.uint8)
    if survey := scene.derived.survey:
        own = scene.columns.reference_index[block.slots]
        level = np.digitize(survey.entropy[own] / np.log2(scene.alphabet.size), (0.01, 0.15, 0.35)).astype(np.uint8)
        agrees = (scene.alphabet.encode(block.cells) == survey.consensus[own]) & (own >= 0)
        np.copyto(classes, level, where=agrees)
    return classes


BASE_COLOURS = {"A": "#3fb25b", "C": "#3d8bf2", "G": "#f5b021", "TU": "#f0564f"}
RESIDUE_COLOURS = {
    "AILMFWV": "#4a8df0",
    "KR": "#f0564f",
    "DE": "#b45ad6",
    "NQST": "#3fb25b",
    "C": "#f287b0",
    "G": "#f58d33",
    "P": "#e3cb1e",
    "HY": "#1db5b5",
}
STANDARD = letter_scheme("Standard", BASE_COLOURS, RESIDUE_COLOURS)
COLOUR_BLIND = letter_scheme(
    "Colour-blind safe",
    {"A": "#56b4e9", "C": "#0047a0", "G": "#f0e442", "TU": "#d55e00"},
    {
        "AILMV": "#56b4e9",
        "FWY": "#0047a0",
        "KRH": "#d55e00",
        "DE": "#cc79a7",
        "NQST": "#009e73",
        "GP": "#f0e442",
        "C": "#e69f00",
    },
)
CHEMISTRY = letter_scheme(
    "Chemistry (purines, or charge)",
    {"AGR": "#c069d6", "CTUY": "#27b3c4"},
    {"KRH": "#3d8bf2", "DE": "#f0564f", "AILMFWVC": "#c9b37a"},
)
CONSERVATION = Scheme(
    "Conservation",
    lambda scene: ("#1f56d6", "#5c8af0", "#9cb9f5", "#c5d0e6"),
    _conservation,
    lambda scene: ("invariant", "conserved", "variable", "very variable"),
)
NO_COLOUR = letter_scheme("No colour", {}, {})
SCHEMES = (STANDARD, COLOUR_BLIND, CHEMISTRY, CONSERVATION, NO_COLOUR)

_SHADE_OF_CLASS = np.where(np.arange(256) < MOST_COLOURS, np.arange(256) + FIRST_COLOUR, PLAIN).astype(np.uint8)
_EVERY_CELL = Block(np.zeros(1, int), np.zeros(256, int), np.arange(256, dtype=np.uint8)[None])


def letter_shades(scene: "Scene") -> np.ndarray:
    """The shade of each cell value, as far as the scheme can say without knowing where the cell is."""
    if not scene.scheme.by_letter:
        return np.where(np.arange(256) < FIRST_LETTER, np.arange(256), PLAIN).astype(np.uint8)
    return _classified(scene, _EVERY_CELL)[0]


def shades_of(scene: "Scene", block: Block) -> np.ndarray:
    """uint8, beside `block.cells`."""
    shades = translate(block.cells, letter_shades(scene)) if scene.scheme.by_letter else _classified(scene, block)
    for unsure in block.unsure:
        shades.reshape(-1)[unsure] += FADED
    if scene.differences_only and (standard := _standard_codes(scene, block.slots)) is not None:
        same = ((scene.alphabet.encode(block.cells) == standard) & (block.cells >= FIRST_LETTER)).view(np.uint8)
        shades = shades * (1 - same) + same * np.uint8(MATCH)
    return shades


def _classified(scene: "Scene", block: Block) -> np.ndarray:
    shades = translate(np.ascontiguousarray(scene.scheme.classify(scene, block), np.uint8), _SHADE_OF_CLASS)
    is_gap = (block.cells < FIRST_LETTER).view(np.uint8)
    return shades * (1 - is_gap) + block.cells * is_gap  # arithmetic, as a masked copy is many times slower


def _standard_codes(scene: "Scene", slots: np.ndarray) -> np.ndarray | None:
    """What differences are measured from: the row that the user chose, or else the consensus."""
    rows = scene.rows_of(scene.compared_with)
    if len(rows):
        cells = read_block(scene, rows[:1], slots).cells[0]
        return np.where(cells >= FIRST_LETTER, scene.alphabet.encode(cells), 255).astype(np.uint8)
    if survey := scene.derived.survey:
        own = scene.columns.reference_index[slots]
        return np.where(own >= 0, survey.consensus[own], 255).astype(np.uint8)
    return None


@dataclass(frozen=True, eq=False)
class Palette:
    """Colours by shade."""

    paper: tuple[str, ...]  # behind a letter
    ink: tuple[str, ...]
    far: tuple[str, ...]  # of a cell too small for a letter


@lru_cache(maxsize=16)
def palette_of(colours: tuple[str, ...], look: Theme) -> Palette:
    paper, ink, far = [look.base] * 256, [look.text] * 256, [look.base] * 256
    ink[DELETED], far[DELETED] = look.text, mix(look.base, look.text, 0.62)
    paper[DELETED] = mix(look.base, look.text, 0.13)
    ink[ELSEWHERE], far[ELSEWHERE] = mix(look.faint, look.muted, 0.3), mix(look.base, look.text, 0.07)
    ink[UNCALLED], far[UNCALLED] = look.faint, far[ELSEWHERE]
    ink[COVERED] = far[COVERED] = mix(look.base, look.added, 0.45)
    paper[MATCH], ink[MATCH] = mix(look.base, look.text, 0.04), look.faint
    far[MATCH] = mix(look.base, look.text, 0.17)
    far[PLAIN], far[PLAIN + FADED] = mix(look.base, look.text, 0.33), far[MATCH]
    ink[PLAIN + FADED] = look.faint
    for shade, strong in enumerate(colours[:MOST_COLOURS], FIRST_COLOUR):
        paper[shade] = mix(look.base, strong, 0.54 if look.is_dark else 0.5)
        ink[shade], far[shade] = ink_on(paper[shade]), mix(look.base, strong, 0.75)
        paper[shade + FADED], far[shade + FADED] = mix(look.base, strong, 0.13), mix(look.base, strong, 0.3)
        ink[shade + FADED] = mix(look.faint, look.muted, 0.5)
    return Palette(tuple(paper), tuple(ink), tuple(far))
