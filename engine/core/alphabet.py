"""Alphabets: how users' letters become the codes that models score."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from phylograft.engine.core.arrays import read_only
from phylograft.engine.core.errors import PhylograftError

GAP_LETTERS = b"-.~"
GAP = ord("-")
IS_GAP = read_only(np.isin(np.arange(256), list(GAP_LETTERS)))  # by ASCII value

_COMPLEMENT = bytes.maketrans(b"ACGTURYKMBDHVacgturykmbdhv", b"TGCAAYRMKVHDBtgcaayrmkvhdb")
_T_AS_U = bytes.maketrans(b"Tt", b"Uu")


@dataclass(frozen=True, eq=False, repr=False)
class Alphabet:
    """Codes 0 to size-1 are residues. Ambiguous symbols follow, `unknown` being the last, and then `gap`."""

    name: str
    size: int
    symbols: str  # one letter for each code, the gap included
    members: np.ndarray  # float64 [code, residue]: 1 where the code may stand for the residue; all 1 for the gap
    codes: np.ndarray  # uint8 [ASCII value]; a letter that is not understood counts as unknown
    understood: bytes  # every letter that has a meaning, in both cases

    @property
    def gap(self) -> int:
        return len(self.symbols) - 1

    @property
    def unknown(self) -> int:
        return len(self.symbols) - 2

    @property
    def is_nucleotide(self) -> bool:
        return self.size == 4

    def encode(self, letters: bytes | np.ndarray) -> np.ndarray:
        """ASCII letters, of any shape, to uint8 codes."""
        if isinstance(letters, bytes):
            return np.frombuffer(bytearray(letters).translate(self.codes.tobytes()), np.uint8)
        return self.encode(letters.tobytes()).reshape(letters.shape)

    def decode(self, codes: np.ndarray) -> np.ndarray:
        """Codes to upper-case ASCII letters, as uint8."""
        return np.frombuffer(self.symbols.encode(), np.uint8)[codes]

    def __repr__(self) -> str:
        return f"Alphabet({self.name})"


def _build(name: str, residues: str, ambiguous: dict[str, str], aliases: dict[str, str]) -> Alphabet:
    sets = {residue: residue for residue in residues} | ambiguous | {"-": residues}
    symbols = "".join(sets)
    meaning = {symbol: symbol for symbol in symbols} | aliases | dict.fromkeys(GAP_LETTERS.decode(), "-")
    codes = np.full(256, len(symbols) - 2, np.uint8)
    for letter, symbol in meaning.items():
        codes[[ord(letter), ord(letter.lower())]] = symbols.index(symbol)
    members = [[residue in allowed for residue in residues] for allowed in sets.values()]
    understood = "".join(meaning)
    return Alphabet(
        name,
        len(residues),
        symbols,
        read_only(members, np.float64),
        read_only(codes),
        (understood + understood.lower()).encode(),
    )


def _nucleotides(name: str, fourth: str, other: str) -> Alphabet:
    iupac = "R:AG Y:CT S:CG W:AT K:GT M:AC B:CGT D:AGT H:ACT V:ACG N:ACGT".replace("T", fourth)
    ambiguous = {entry[0]: entry[2:] for entry in iupac.split()}
    return _build(name, "ACG" + fourth, ambiguous, {other: fourth, "?": "N", "X": "N", "*": "N"})


_AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"  # the order of the published rate matrices

DNA = _nucleotides("dna", "T", "U")
RNA = _nucleotides("rna", "U", "T")
PROTEIN = _build(
    "protein",
    _AMINO_ACIDS,
    {"B": "ND", "Z": "QE", "J": "IL", "X": _AMINO_ACIDS},
    {"U": "C", "O": "K", "?": "X", "*": "X"},  # selenocysteine and pyrrolysine score as their nearest kin
)
ALPHABETS = {alphabet.name: alphabet for alphabet in (DNA, RNA, PROTEIN)}


def alphabet_named(name: str) -> Alphabet:
    if name.lower() not in ALPHABETS:
        raise PhylograftError(f"There is no alphabet called {name!r}.", remedy=f"Use one of {', '.join(ALPHABETS)}.")
    return ALPHABETS[name.lower()]


def detect_alphabet(sequences: Iterable[bytes], enough: int = 1_000_000) -> Alphabet:
    """Nucleotides if most of the informative letters are A, C, G, T or U; otherwise protein."""
    counts = np.zeros(256, np.int64)
    for sequence in sequences:
        counts += np.bincount(np.frombuffer(sequence.translate(None, GAP_LETTERS).upper(), np.uint8), minlength=256)
        if counts.sum() > enough:
            break

    def count(letters: bytes) -> int:
        return int(counts[list(letters)].sum())

    informative = int(counts.sum()) - count(b"NX?*")
    # Without a letter that only proteins have, many IUPAC codes are still nucleotides.
    if count(b"ACGTU") < (0.85 if count(b"EFIJLOPQZ") else 0.5) * informative:
        return PROTEIN
    return RNA if count(b"U") > count(b"T") else DNA


def reverse_complement(letters: bytes, alphabet: Alphabet = DNA) -> bytes:
    """Keeps the case, and writes U where the sequence does (or, if it has neither T nor U, the alphabet)."""
    turned = letters.translate(_COMPLEMENT)[::-1]
    upper = letters.upper()
    uses_u = b"T" not in upper and (b"U" in upper or alphabet is RNA)
    return turned.translate(_T_AS_U) if uses_u else turned
