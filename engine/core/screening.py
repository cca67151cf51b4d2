"""Queries that cannot be aligned at all. Each is rejected by itself, and the run goes on."""

from phylograft.engine.core.alphabet import Alphabet

_ONLY_IN_PROTEIN = b"EFIJLOPQZefijlopqz"


def looks_like_protein(letters: bytes) -> bool:
    """About a third of a protein's letters have no meaning in DNA."""
    foreign = len(letters) - len(letters.translate(None, _ONLY_IN_PROTEIN))
    return foreign >= 2 and foreign > 0.1 * len(letters)


def is_dna(letters: bytes) -> bool:
    """Of a query of a protein reference: whether it is to be translated. Hardly a peptide has only these letters."""
    return len(letters) >= 12 and len(letters.translate(None, b"ACGTUNacgtun")) <= 0.1 * len(letters)


def why_unusable(letters: bytes, alphabet: Alphabet) -> str:
    """The reason to reject a query of a reference in ALPHABET, or "" if there is none."""
    if not letters:
        return "the sequence is empty"
    if not letters.strip(b"NnXx?*" if alphabet.is_nucleotide else b"Xx?*") or not letters.strip(b"Nn"):
        return f"the sequence is all {letters[:1].upper().decode()}"
    if alphabet.is_nucleotide and looks_like_protein(letters):
        return f"the sequence is protein, but the reference is {alphabet.name.upper()}"
    return ""
