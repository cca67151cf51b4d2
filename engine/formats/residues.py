"""What may stand in a sequence, whichever format it came in."""

import re
import string

import numpy as np

from phylograft.engine.core.alphabet import GAP_LETTERS, IS_GAP, PROTEIN, Alphabet, alphabet_named, detect_alphabet
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.contents import Sequences
from phylograft.engine.formats.source import Source

SEQUENCE_LETTERS = string.ascii_letters.encode() + GAP_LETTERS + b"?*"
FILLER = string.digits.encode() + string.whitespace.encode()

# Sequence letters stay, and anything else becomes NUL: one pass both copies a row and finds its faults.
_MARK_FAULTS = bytes(value if value in SEQUENCE_LETTERS else 0 for value in range(256))
_NOT_SEQUENCE = re.compile(r"[^A-Za-z\-.~?*0-9\s]")
_FRAMESHIFTS = re.compile(rb"[!/\\#]")  # as MACSE, FASTY and exonerate mark them


def clean_rows(source: Source, names: list[str], texts: list[bytes]) -> list[bytes]:
    """Rows without line ends, spaces and position numbers. A sign that is no residue is an error."""
    rows = [text.translate(_MARK_FAULTS, b"\n") for text in texts]
    spaced, shifted = [], []
    for index in [index for index, row in enumerate(rows) if 0 in row]:
        text = texts[index]
        rows[index] = row = text.translate(None, FILLER)
        if len(row) < sum(len(line.strip()) for line in text.split(b"\n")):
            spaced.append(index)
        if row.translate(None, SEQUENCE_LETTERS):
            rows[index] = row = _FRAMESHIFTS.sub(b"?", row.replace(b"//", b""))
            if row.translate(None, SEQUENCE_LETTERS):
                raise _foreign_sign(source, names[index], text)
            shifted.append(names[index])
    if spaced:
        source.note(f"Removed spaces or digits from inside {counted(len(spaced), 'sequence')}.")
    if shifted:
        source.note(f"Read the marks ! / \\ # as unknown residues, and skipped //, in {listed(shifted)}.")
    return rows


def _foreign_sign(source: Source, name: str, text: bytes) -> PhylograftError:
    for line in text.split(b"\n"):
        if found := _NOT_SEQUENCE.search(_FRAMESHIFTS.sub(b"", line).decode(errors="replace")):
            sign = found[0]
            break
    else:
        line, sign = text, text.translate(None, SEQUENCE_LETTERS + FILLER).decode(errors="replace")[:1]
    remedy = "Remove it, or write - for a gap and ? for an unknown residue."
    if sign in "–—−…":
        remedy = "A word processor has probably replaced some gap signs; use the file as it was before."
    at = source.data.find(line.strip())
    problem = f"Sequence {quoted(name)} has {quoted(sign)}, which is neither a residue nor a gap."
    return source.error(problem, remedy, source.line_at(at) if at >= 0 else 0)


def choose_alphabet(source: Source, sequences: Sequences, asked: str) -> Alphabet:
    """The alphabet that the user asks for, or else the file, or else the letters. It must suit the letters."""
    step = max(1, sum(map(len, sequences.rows)) // 4_000_000)
    found = detect_alphabet(sequences.rows[::step])
    if asked != "auto":
        alphabet = alphabet_named(asked)
        if alphabet.is_nucleotide and found is PROTEIN and _foreign_share(sequences.rows[::step], alphabet) > 0.05:
            problem = f"These sequences are protein, but --alphabet says {alphabet.name.upper()}."
            raise source.error(problem, "Use --alphabet protein, or give the coding sequences.")
        if found.is_nucleotide and alphabet is PROTEIN:
            source.note(f"These sequences look like {found.name.upper()}, but were read as protein, as asked.")
        return alphabet
    if sequences.alphabet == "protein":
        return PROTEIN
    if sequences.alphabet and found is PROTEIN:
        source.note(f"The file declares {sequences.alphabet.upper()}, but holds protein, and was read as protein.")
    return found


def _foreign_share(rows: list[bytes], alphabet: Alphabet) -> float:
    residues = b"".join(rows).translate(None, GAP_LETTERS)
    return len(residues.translate(None, alphabet.understood)) / max(1, len(residues))


def note_foreign_letters(source: Source, names: list[str], rows: list[bytes], alphabet: Alphabet) -> None:
    if alphabet is PROTEIN:  # every letter has a meaning there
        return
    foreign = {name: rest for name, row in zip(names, rows) if (rest := row.translate(None, alphabet.understood))}
    if foreign:
        letters = ", ".join(sorted(set(b"".join(foreign.values()).upper().decode())))
        source.note(f"Letters that are not nucleotides ({letters}) count as N in {listed(list(foreign))}.")


def spell_out_dots(source: Source, letters: np.ndarray) -> np.ndarray:
    """Editors can write a dot for "as in the first row". Then no other row ever repeats that row's letter."""
    first, sample = letters[0], letters[1:50]
    if ord(".") in first:
        return letters
    has_residue = ~IS_GAP[first]
    dots = np.count_nonzero((sample == ord("."))[:, has_residue])
    repeats = np.count_nonzero((sample == first)[:, has_residue])
    if dots < max(4, 0.3 * len(sample) * np.count_nonzero(has_residue)) or repeats > 0.01 * dots:
        return letters
    source.note_decision(
        "Read each dot as the first row's letter, not as a gap, since no row spells those letters out."
    )
    return np.where(letters == ord("."), first, letters)
