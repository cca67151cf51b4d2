"""Reads NEXUS (Maddison, Swofford and Maddison 1997): its matrices of sequences, and its trees."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from phylograft.engine.core.alphabet import DNA
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.blocks import Blocks, check_declared_size
from phylograft.engine.formats.contents import Contents, GivenTree, Sequences
from phylograft.engine.formats.newick import check_tree_memory, parse_trees
from phylograft.engine.formats.nexus_words import Command, after_equals, commands, first_word, options, unquote, words
from phylograft.engine.formats.residues import FILLER, clean_rows
from phylograft.engine.formats.source import Source

_ALPHABETS = {"dna": "dna", "rna": "rna", "nucleotide": "dna", "protein": "protein", "": ""}
_MATRIX_BLOCKS = ("data", "characters", "unaligned")
_STATE_SET = re.compile(r"[{(]([^{}()]*)[})]")
_IUPAC = {
    frozenset(np.array(list("ACGT"))[allowed > 0].tolist()): symbol
    for symbol, allowed in zip(DNA.symbols[:-1], DNA.members)
}
_CUT_SHORT = "Check that the file is not cut short."


@dataclass
class _Block:
    name: str
    title: str = ""
    settings: dict[str, str] = field(default_factory=dict)  # of DIMENSIONS and FORMAT
    translation: dict[str, str] = field(default_factory=dict)


def read_nexus(source: Source, start: int) -> Contents:
    """START is the offset of `#NEXUS`, or of the first block."""
    text = re.sub(r"(?i)^#NEXUS", "", source.data[start:].decode())
    check_tree_memory(source, text)
    contents, block, skipped = Contents(source, "NEXUS"), _Block(""), []
    taxa: list[str] = []
    for command in commands(source, text, source.line_at(start)):
        if not block.name and (begin := re.search(r"(?i)\bbegin\s+(\w+)\s*\Z", f"{command.name} {command.text}")):
            block = _Block(begin[1].lower())
        elif command.name in ("end", "endblock"):
            block = _Block("")
        elif command.name == "begin":
            block = _Block(command.text.strip().lower())
        elif command.name == "title":
            block.title = unquote(command.text.strip())
        elif command.name in ("dimensions", "format"):
            block.settings |= options(command.text)
        elif command.name == "taxlabels":
            taxa = [unquote(word) for word in words(command.text) if word != ","]
        elif command.name == "matrix" and block.name in _MATRIX_BLOCKS:
            if (kind := block.settings.get("datatype", "").lower()) in _ALPHABETS:
                contents.alignments.append(_read_matrix(source, command, block, taxa))
            else:
                skipped.append(kind)
        elif command.name == "translate" and block.name == "trees":
            block.translation = _translation(command.text)
        elif command.name in ("tree", "utree") and block.name == "trees":
            contents.trees.append(_read_tree(source, command, block, taxa))
    if not (contents.alignments or contents.trees):
        holds = f"only characters of type {listed(skipped)}" if skipped else "no matrix and no tree"
        raise source.error(f"This NEXUS file holds {holds}.", "Give DNA, RNA or protein sequences, or a tree.")
    if skipped:
        source.note(f"Skipped {counted(len(skipped), 'matrix', 'matrices')} of type {listed(skipped)}.")
    return contents


def _key(name: str) -> str:
    """NEXUS takes an underscore for a space."""
    return name.replace(" ", "_")


def _number(source: Source, block: _Block, key: str, line: int) -> int | None:
    text = block.settings.get(key)
    if text is not None and not re.fullmatch(r"[0-9]{1,12}", text):
        raise source.error(f"{key.upper()} is {quoted(text, 20)}, which is not a number.", "Correct it.", line)
    return None if text is None else int(text)


def _read_matrix(source: Source, command: Command, block: _Block, taxa: list[str]) -> Sequences:
    settings, line = block.settings, command.line
    if not command.is_closed:
        raise source.error("This matrix has no closing semicolon.", _CUT_SHORT, line)
    if settings.get("transpose", "no").lower() != "no":
        raise source.error("This matrix is transposed.", "Save it with one row for each sequence.", line)
    rows, columns = _number(source, block, "ntax", line), _number(source, block, "nchar", line)
    has_labels = "nolabels" not in settings and settings.get("labels", "").lower() != "no"
    lines = [text for text in command.text.split("\n") if text.strip()]
    if block.name == "unaligned":
        lines = [text for text in command.text.split(",") if text.strip()]
    if not lines or not (has_labels or taxa):
        raise source.error(f"This matrix has no {'names' if lines else 'rows'}.", _CUT_SHORT, line)

    spelling = _Spelling(source, settings)
    is_interleaved = settings.get("interleave", "no").lower() != "no"
    if not has_labels:
        step = 1 if is_interleaved else max(1, len(lines) // len(taxa))
        lines = ["".join(lines[at : at + step]) for at in range(0, len(lines), step)]
        pairs = [(taxa[at % len(taxa)], spelling(text)) for at, text in enumerate(lines)]
        sequences = _by_name(source, pairs, line)
    else:
        heads = [first_word(text) for text in lines]
        # Files that are interleaved without saying so are common.
        repeats = len(heads) > (rows or len(taxa) or len(heads)) and heads[0][0] == heads[rows or len(taxa)][0]
        if is_interleaved or repeats or columns is None:
            sequences = _by_name(source, [(name, spelling(rest)) for name, rest in heads], line)
        else:
            sequences = _by_length(source, lines, columns, len(lines) == (rows or len(taxa)), spelling)
    check_declared_size(source, sequences, rows, columns, line)
    spelling.finish(sequences)
    return replace(sequences, title=block.title, alphabet=_ALPHABETS[settings.get("datatype", "").lower()])


def _by_name(source: Source, pairs: list[tuple[str, bytes]], line: int) -> Sequences:
    """A block starts wherever the first name comes round again."""
    blocks, first = Blocks(source), _key(pairs[0][0])
    spelled: dict[str, str] = {}
    for name, piece in pairs:
        if _key(name) == first:
            blocks.end_block()
        blocks.add(spelled.setdefault(_key(name), name), piece)
    return blocks.sequences(line)


def _by_length(source: Source, lines: list[str], columns: int, one_line_each: bool, spell: "_Spelling") -> Sequences:
    """A row goes on, over any number of lines, until it is full."""
    names, pieces, size = list[str](), list[list[bytes]](), columns
    for text in lines:
        if one_line_each or not names or size + len(spell(text, probing=True).translate(None, FILLER)) > columns:
            name, text = first_word(text)
            names.append(name)
            pieces.append([])
            size = 0
        pieces[-1].append(spell(text))
        size += len(pieces[-1][-1].translate(None, FILLER))
    return Sequences(names, clean_rows(source, names, [b"".join(own) for own in pieces]))


class _Spelling:
    """Turns a matrix's own signs into the usual ones."""

    def __init__(self, source: Source, settings: dict[str, str]) -> None:
        self._source, self._sets = source, 0
        self._is_protein = settings.get("datatype", "").lower() == "protein"
        self._match = settings.get("matchchar", "")
        signs = ((settings.get("gap", ""), "-"), (settings.get("missing", ""), "?"), (self._match, "."))
        # A letter such as N keeps its meaning, and so does a - that is declared as missing.
        own = {sign: usual for sign, usual in signs if len(sign) == 1 and not sign.isalpha() and sign not in "-?"}
        self._table = str.maketrans({sign: usual for sign, usual in own.items() if sign not in ".~"})

    def __call__(self, text: str, probing: bool = False) -> bytes:
        if "{" in text or "(" in text:
            text, sets = _STATE_SET.subn(self._one_letter, text)
            self._sets += 0 if probing else sets
        return "".join((text.translate(self._table) if self._table else text).split()).encode()

    def _one_letter(self, found: re.Match[str]) -> str:
        states = frozenset(found[1].upper().replace("U", "T")) - set(", ")
        return "X" if self._is_protein else _IUPAC.get(states, "N")

    def finish(self, sequences: Sequences) -> None:
        if self._sets:
            self._source.note(f"Wrote {counted(self._sets, 'set')} of states, such as {{AG}}, as one ambiguous letter.")
        if self._match and sequences.is_rectangular:
            first = np.frombuffer(sequences.rows[0], np.uint8)
            arrays = (np.frombuffer(row, np.uint8) for row in sequences.rows)
            sequences.rows = [np.where(row == ord("."), first, row).tobytes() for row in arrays]


def _translation(text: str) -> dict[str, str]:
    entries: list[list[str]] = [[]]
    for word in words(text):
        if word == ",":
            entries.append([])
        else:
            entries[-1].append(unquote(word))
    return {key: " ".join(name).replace(" = ", "=") for key, *name in filter(None, entries) if name}


def _read_tree(source: Source, command: Command, block: _Block, taxa: list[str]) -> GivenTree:
    before, newick = after_equals(command.raw)
    if not newick.strip():
        raise source.error("This tree has no '=', or nothing after it.", "Write TREE name = (a,b);", command.line)
    given = parse_trees(source, newick + ";" * command.is_closed, command.line)[0]
    tree, names = given.tree, block.translation
    leaves = [tree.labels[leaf] for leaf in tree.leaves]
    if not names:
        numbered = {str(number): name for number, name in enumerate(taxa, 1)}
        names = numbered if set(leaves) <= numbered.keys() and not set(leaves) <= set(taxa) else {}
    # An ancestor's number is a support value, not a key.
    labels = tuple(names.get(label, label) if leaf else label for label, leaf in zip(tree.labels, tree.is_leaf))
    title = [unquote(word) for word in words(after_equals(command.text)[0]) if word != "*"]
    rooted = False if command.name == "utree" or "[&U]" in before.upper() else given.rooted
    return GivenTree(replace(tree, labels=labels), " ".join(title), rooted)
