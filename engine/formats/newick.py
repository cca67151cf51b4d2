"""Newick and NHX, in and out. Nothing recurses, so a tree may be as deep as it is large."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from phylograft.engine.core import limits
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.contents import Contents, GivenTree
from phylograft.engine.formats.nhx import format_fields, parse_comment
from phylograft.engine.formats.source import Source

EDGE_NUMBER = "edge_num"  # the annotation that holds a jplace tree's {number}

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_PLAIN_NODE = re.compile(rf"([^\s(),;:\[\]{{}}'\"‘“]*)(?::({_NUMBER}))?(?=[,);])")
_QUOTED = re.compile(r"""\s*(?:'((?:[^']|'')*+)'|"((?:[^"]|"")*+)"|‘([^’]*+)’|“([^”]*+)”)(?=\s*(?:[,();:\[{]|\Z))""")
_UNQUOTED = re.compile(r"[^(),;\[]*")
_BRACKET = re.compile(r"[\[\]]")
_SPACE = re.compile(r"\s*")
_LENGTH = re.compile(rf"{_NUMBER}|[-+]?(?:nan?|inf(?:inity)?)|", re.IGNORECASE)
_BRACED_NUMBER = re.compile(r"\{(\d+)\}\s*\Z")
_DECIMAL_COMMA = re.compile(r"(:\s*-?\d+),(\d+(?:[eE][-+]?\d+)?\s*(?:[,);\[]|\Z))")
_NEEDS_QUOTES = re.compile(r"[\s(),;:\[\]{}'\"‘“]|^[#>@<]")
_BYTES_A_NODE = 600

_REPAIRS = {
    "comment": "Skipped {} in square brackets.",
    "malformed": "Read {} without &&NHX, such as [:TID=01], as NHX.",
    "spaces": "Kept the spaces in {} without quotes.",
    "colon": "Kept the colon in {} without quotes; what follows the last colon is the length.",
    "wrapped": "Joined {} broken across lines.",
    "infinite": "Read {} that is not a finite number as missing.",
}
_REPAIRED_THING = {"comment": "comment", "malformed": "comment", "infinite": "length"}


def parse_newick(text: str) -> Tree:
    """The first tree in TEXT, exactly as it is written: perhaps unrooted, with polytomies, or without lengths."""
    return parse_trees(Source("", b""), text)[0].tree


def read_newick(source: Source, start: int) -> Contents:
    """START is the offset of the first tree."""
    return Contents(source, "Newick", trees=parse_trees(source, source.data[start:].decode(), source.line_at(start)))


def parse_trees(source: Source, text: str, first_line: int = 1, edge_numbers: bool = False) -> list[GivenTree]:
    """Every tree in TEXT, which is part of SOURCE. With EDGE_NUMBERS, [7] is an edge's number, as {7} always is."""
    check_tree_memory(source, text)
    if not re.search(r":\s*-?\d*\.\d", text):
        with_points, commas = _DECIMAL_COMMA.subn(r"\1.\2", text)
        if commas > max(1, text.count(":") / 2):
            source.note("Read the commas inside branch lengths as decimal points.")
            text = with_points
    parser = _Parser(source, text, first_line, edge_numbers)
    trees = [parser.tree()]
    while parser.finds_another_tree():
        trees.append(parser.tree())
    for repair, count in parser.repairs.items():
        source.note(_REPAIRS[repair].format(counted(count, _REPAIRED_THING.get(repair, "label"))))
    return trees


def check_tree_memory(source: Source, text: str) -> None:
    nodes = text.count("(") + min(text.count(","), text.count(":") or len(text))  # comments have commas too
    limits.require_memory(nodes * _BYTES_A_NODE, "Reading this tree", file=source.path)


class _Parser:
    def __init__(self, source: Source, text: str, first_line: int, edge_numbers: bool) -> None:
        self.source, self.text, self.first_line, self.edge_numbers = source, text, first_line, edge_numbers
        self.at = 0
        self.repairs: Counter[str] = Counter()
        self.rooted: bool | None = None

    def error(self, problem: str, remedy: str, at: int) -> PhylograftError:
        line = self.first_line + self.text.count("\n", 0, at)
        place = f"line {line}, character {at - self.text.rfind(chr(10), 0, at)}"
        near = quoted(self.text[max(0, at - 20) : at + 20].replace("\n", ""))
        return PhylograftError(f"{problem}, near {near}.", file=self.source.path, place=place, remedy=remedy)

    def finds_another_tree(self) -> bool:
        following = re.compile(r"^[ \t]*(?:\[[^\[\]]*\]\s*)*\(", re.MULTILINE)
        rest = self.at = _skip(_SPACE, self.text, self.at)
        if re.compile(r"(?:\[[^\[\]]*\]\s*)*\(").match(self.text, rest):
            return True
        found = following.search(self.text, rest)
        self.at = found.start() if found else len(self.text)
        if skipped := self.text[rest : self.at].strip("; \t\n"):
            if skipped.count(")") > skipped.count("("):
                raise self.error("The tree goes on after its ';'", "Put quotes round a label with ';' in it.", rest)
            self.source.note(f"Skipped the text after a tree: {quoted(skipped, 60)}.")
        return found is not None

    def tree(self) -> GivenTree:
        """Nodes are finished in post-order, which is the order of a Tree."""
        text = self.text
        parent: list[int] = []
        lengths: list[float] = []
        labels: list[str] = []
        annotations: list[Mapping[str, str]] = []
        open_clades: list[list[int]] = []
        children: list[int] = []
        self.rooted = None
        while True:
            fields: dict[str, str] = {}
            if not children:
                self._open_clades(open_clades, fields)
            if plain := _PLAIN_NODE.match(text, self.at):
                label, length, self.at = plain[1], float(plain[2] or "nan"), plain.end()
            else:
                label, length = self._node(fields, is_root=not open_clades)
            if math.isinf(length):
                self.repairs["infinite"] += 1
                length = math.nan
            node = len(parent)
            limits.TREE_NODES.check(node + 1 + len(open_clades), self.source.path)
            for child in children:
                parent[child] = node
            parent.append(NO_NODE)
            lengths.append(length)
            labels.append(label)
            annotations.append(fields)

            sign = text[self.at : self.at + 1]
            if not open_clades:
                self._end_tree(sign, label or len(parent) > 1)
                tree = Tree(np.array(parent), np.array(lengths), tuple(labels), tuple(annotations), np.arange(node + 1))
                return GivenTree(tree, rooted=self.rooted)
            if sign == "(":
                raise self.error("A '(' follows a label", "Add a comma, or put quotes round the label.", self.at)
            if sign not in (",", ")"):
                problem = f"The tree ends with {counted(len(open_clades), 'bracket')} still open"
                raise self.error(problem, "Check that the file is not cut short.", self.at)
            self.at += 1
            open_clades[-1].append(node)
            children = open_clades.pop() if sign == ")" else []

    def _open_clades(self, open_clades: list[list[int]], fields: dict[str, str]) -> None:
        while sign := self.text[self.at : self.at + 1]:
            if sign == "[":
                self._comment(fields)
            elif sign == "(":
                open_clades.append([])
                limits.TREE_NODES.check(len(open_clades), self.source.path)
                fields.clear()
                self.at += 1
            elif sign.isspace():
                self.at += 1
            else:
                return

    def _end_tree(self, sign: str, has_content: object) -> None:
        if sign in (",", ")"):
            remedy = "Check that each ')' has its '(', and that one pair encloses the whole tree."
            raise self.error(f"This {sign!r} is outside the tree's brackets", remedy, self.at)
        if not has_content:
            raise self.error("There is no tree here", "A Newick tree looks like (a:0.1,(b:0.2,c:0.3):0.1);", self.at)
        if sign == ";":
            self.at += 1
        else:
            self.source.note("A tree has no final semicolon; its brackets are complete.")

    def _node(self, fields: dict[str, str], is_root: bool) -> tuple[str, float]:
        """The label and length of a node that has quotes, comments or spaces."""
        text, start = self.text, self.at
        in_quotes, rest = None, ""
        while True:
            if in_quotes is None and not rest.strip() and (found := _QUOTED.match(text, self.at)):
                mark = found[0].lstrip()[0]
                in_quotes, self.at = found[found.lastindex or 1].replace(2 * mark, mark), found.end()
            end = _skip(_UNQUOTED, text, self.at)
            rest, self.at = rest + text[self.at : end], end
            if not text.startswith("[", end):
                break
            self._comment(fields)
        if is_root and not text.startswith(";", self.at) and "\n" in rest.rstrip():  # the next line is not the tree's
            rest, _, after = rest.partition("\n")
            self.at = max(start, self.at - len(after))
        if numbered := _BRACED_NUMBER.search(rest):
            fields[EDGE_NUMBER], rest = numbered[1], rest[: numbered.start()]

        label, colon, number = rest.rpartition(":")
        number = "".join(number.split()).replace("−", "-")
        if not colon or not _LENGTH.fullmatch(number):
            if colon and (in_quotes is not None or not number[:1].isalpha()):
                remedy = "Check for a missing comma, or put quotes round the label."
                raise self.error(f"{quoted(number, 30)} is not a branch length", remedy, start)
            label, number = rest, ""
        if in_quotes is not None and label.strip():
            raise self.error("A quoted label is followed by more text", "Check for a missing comma.", start)
        if number[-1:].isalpha():
            self.repairs["infinite"] += 1
            number = ""
        return self._label(label, in_quotes, start), float(number or "nan")

    def _label(self, bare: str, in_quotes: str | None, start: int) -> str:
        label = bare.strip() if in_quotes is None else in_quotes
        if "\n" in label:
            self.repairs["wrapped"] += 1
            label = re.sub(r"\n\s*", "", label)
        if in_quotes is None:
            if label.startswith("'") and label.count("'") % 2:
                raise self.error("A quote is never closed", "Close it; inside quotes, write ' as ''.", start)
            if re.search(r":\s*\d*\.\d+(?:\s|[A-Za-z_]{2})", label):
                raise self.error("Two nodes are run together", "Check for a missing comma.", start)
            self.repairs.update(repair for sign, repair in ((" ", "spaces"), (":", "colon")) if sign in label)
        return label

    def _comment(self, fields: dict[str, str]) -> None:
        start, depth = self.at, 0
        for bracket in _BRACKET.finditer(self.text, start):
            depth += 1 if bracket[0] == "[" else -1
            if not depth:
                self.at = bracket.end()
                break
        else:
            raise self.error("A '[' is never closed", "Close the comment, or put quotes round the label.", start)
        comment = self.text[start + 1 : self.at - 1].strip()
        if comment.upper() in ("&R", "&U"):
            self.rooted = comment.upper() == "&R"
        elif self.edge_numbers and comment.isdecimal():
            fields[EDGE_NUMBER] = comment
        elif not parse_comment(comment, fields):
            self.repairs["comment"] += 1
        elif comment.startswith((":", "TID=")):
            self.repairs["malformed"] += 1


def _skip(pattern: re.Pattern[str], text: str, at: int) -> int:
    found = pattern.match(text, at)
    return found.end() if found else at


def quote_label(label: str) -> str:
    if not _NEEDS_QUOTES.search(label):
        return label
    return "'" + label.replace("'", "''").replace("\n", " ").replace("\r", " ") + "'"


def format_length(length: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(length)).removesuffix(".0")


def format_newick(
    tree: Tree, *, nhx: bool = True, edge_numbers: bool = False, written_labels: Sequence[str] = ()
) -> str:
    """One line that ends in ';'. NHX writes the annotations; EDGE_NUMBERS each node's index, as jplace's {7}.

    WRITTEN_LABELS stand for the tree's own, and have their quotes already.
    """
    opening = np.bincount(tree.first[~tree.is_leaf], minlength=len(tree)).tolist()
    parent, parts = tree.parent.tolist(), []
    for node, (label, length) in enumerate(zip(written_labels or map(quote_label, tree.labels), tree.length.tolist())):
        parts.append("(" * opening[node] + label)
        if not math.isnan(length):
            parts.append(":" + format_length(length))
        if edge_numbers:
            parts.append(f"{{{node}}}")
        if nhx and tree.annotations[node]:
            parts.append(format_fields(tree.annotations[node]))
        parts.append(";" if node == tree.root else ")" if parent[node] == node + 1 else ",")
    return "".join(parts)
