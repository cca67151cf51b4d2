"""Codons as an alphabet, and the genetic codes that translate them."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from phylograft.engine.core.alphabet import DNA, Alphabet
from phylograft.engine.core.arrays import read_only
from phylograft.engine.core.errors import PhylograftError

TRIPLETS = tuple("".join(bases) for bases in product("ACGT", repeat=3))  # number 16a + 4b + c, by DNA's codes


def _triplet_index(letters: bytes | np.ndarray) -> np.ndarray:
    """One number for each three letters along the last axis, ambiguous ones and gaps included. A rest is left out."""
    codes = DNA.encode(letters).astype(np.intp)
    end, base = codes.shape[-1] // 3 * 3, len(DNA.symbols)
    return (codes[..., 0:end:3] * base + codes[..., 1:end:3]) * base + codes[..., 2:end:3]


def _triplet_table(meaning: np.ndarray, unknown: int, gap: int) -> np.ndarray:
    """By `_triplet_index`: the MEANING that all readings of a triplet share, otherwise UNKNOWN."""
    member = DNA.members.astype(bool)
    readings = member[:, None, None, :, None, None] & member[:, None, None, :, None] & member[:, None, None, :]
    readings = readings.reshape(-1, 64)
    lowest, highest = np.where(readings, meaning, 255).min(axis=1), np.where(readings, meaning, 0).max(axis=1)
    table = np.where(lowest == highest, lowest, unknown)
    table[-1] = gap
    return read_only(table, np.uint8)


@dataclass(frozen=True)
class GeneticCode:
    number: int  # NCBI's
    name: str
    amino_acids: str  # for each of TRIPLETS; "*" for a stop

    @cached_property
    def _table(self) -> np.ndarray:
        return _triplet_table(np.frombuffer(self.amino_acids.encode(), np.uint8), ord("X"), ord("-"))

    def translate(self, letters: bytes) -> bytes:
        """Whole triplets to amino acids: "*" for a stop, "-" for three gaps, and "X" where the bases leave doubt."""
        return self._table[_triplet_index(letters)].tobytes()


STANDARD_CODE = GeneticCode(1, "Standard", "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF")
SENSE_CODONS = tuple(codon for codon, acid in zip(TRIPLETS, STANDARD_CODE.amino_acids) if acid != "*")


@cache
def genetic_code(number: int) -> GeneticCode:
    """One of NCBI's numbered translation tables."""
    if number == STANDARD_CODE.number:
        return STANDARD_CODE
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    if number not in tables:
        remedy = f"Use one of NCBI's tables: {', '.join(map(str, tables))}."
        raise PhylograftError(f"There is no genetic code number {number}.", remedy=remedy)
    table = tables[number]
    return GeneticCode(number, table.names[0], "".join(table.forward_table.get(codon, "*") for codon in TRIPLETS))


class CodonAlphabet(Alphabet):
    """The standard code's 61 sense codons. A code stands for three letters; a stop counts as unknown.

    `symbols` holds each codon's amino acid. An `Alignment` of codons keeps the alphabet of its nucleotides.
    """

    @cached_property
    def _table(self) -> np.ndarray:
        meaning = [SENSE_CODONS.index(codon) if codon in SENSE_CODONS else self.unknown for codon in TRIPLETS]
        return _triplet_table(np.array(meaning), self.unknown, self.gap)

    def encode(self, letters: bytes | np.ndarray) -> np.ndarray:
        return self._table[_triplet_index(letters)]

    def decode(self, codes: np.ndarray) -> np.ndarray:
        spelled = np.frombuffer("".join((*SENSE_CODONS, "NNN", "---")).encode(), np.uint8).reshape(-1, 3)
        return spelled[codes].reshape(*codes.shape[:-1], codes.shape[-1] * 3)


CODONS = CodonAlphabet(
    "codon",
    len(SENSE_CODONS),
    STANDARD_CODE.amino_acids.replace("*", "") + "X-",
    read_only(np.vstack([np.eye(len(SENSE_CODONS)), np.ones((2, len(SENSE_CODONS)))])),
    DNA.codes,
    DNA.understood,
)
