"""The fields in a Newick comment, and the tags among them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from phylograft.engine.core.reference import Tag
from phylograft.engine.core.tree import Tree

# NHX has no quoting, so signs that would end a field, a comment or another program's token are written as in a URL.
_RESERVED = re.compile(r"[\x00-\x1f\[\]():;,=']|%(?=[0-9A-F]{2})|^ | $")
_ESCAPED = re.compile(r"%([01][0-9A-F]|2[05789C]|3[ABD]|5[BD])")
_BEAST_FIELD = re.compile(r"""([^=,]++)=("[^"]*"|\{[^=]*\}|[^,]*)""")
_TAG_KEY = re.compile(r"TID\d*")
_TAG_OR_COLOUR_KEY = re.compile(r"(TID|TCOL)\d*")
_COLOUR = re.compile(r"#?([0-9a-fA-F]{6})")


def parse_comment(comment: str, fields: dict[str, str]) -> bool:
    """Adds the fields of NHX, of BEAST's [&a=1,b=2] or of RAxML's [95]. False if the comment is only a remark."""
    if comment.upper().startswith(("&&NHX", "&NHX", ":", "TID=")):
        parts = [part.partition("=") for part in comment.replace("\n", "").split(":")]
        pairs = [(_unescape(key.strip()), _unescape(value.strip())) for key, equals, value in parts if equals]
    elif comment.startswith("&") and "=" in comment:
        pairs = [(key.strip(), value.strip('"')) for key, value in _BEAST_FIELD.findall(comment[1:])]
    elif re.fullmatch(r"\d+(\.\d+)?", comment):
        pairs = [("B", comment)]
    else:
        return False
    for key, value in pairs:
        fields[_free_tag_key(fields) if key.upper() == "TID" else key] = value
    return True


def format_fields(fields: Mapping[str, str]) -> str:
    return "[&&NHX" + "".join(f":{_escape(key)}={_escape(value)}" for key, value in fields.items()) + "]"


def _escape(text: str) -> str:
    return _RESERVED.sub(lambda sign: f"%{ord(sign[0]):02X}", text)


def _unescape(text: str) -> str:
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text)


def _free_tag_key(fields: Mapping[str, str]) -> str:
    """TID, which PAGAN reads, for a node's first tag; then TID2, TID3 and so on."""
    key, number = "TID", 1
    while key in fields:
        number += 1
        key = f"TID{number}"
    return key


def tags_in(tree: Tree) -> tuple[Tag, ...]:
    """The tags that a tree's annotations hold, in order of name."""
    nodes: dict[str, set[int]] = {}
    colours: dict[str, str] = {}
    for node_id, fields in zip(tree.ids.tolist(), tree.annotations):
        for key, name in fields.items():
            if name and _TAG_KEY.fullmatch(key):
                nodes.setdefault(name, set()).add(node_id)
                if colour := _COLOUR.fullmatch(fields.get(key.replace("TID", "TCOL"), "")):
                    colours[name] = "#" + colour[1]
    return tuple(Tag(name, frozenset(nodes[name]), colours.get(name, "")) for name in sorted(nodes))


def with_tags(tree: Tree, tags: Iterable[Tag]) -> Tree:
    """The tree with exactly these tags in its annotations, ready to be written as NHX."""
    annotations = [
        {key: value for key, value in fields.items() if not _TAG_OR_COLOUR_KEY.fullmatch(key)}
        for fields in tree.annotations
    ]
    for tag in tags:
        for node_id in filter(tree.has_id, tag.nodes):
            fields = annotations[tree.index_of[node_id]]
            key = _free_tag_key(fields)
            fields[key] = tag.name
            if tag.colour:
                fields[key.replace("TID", "TCOL")] = tag.colour.removeprefix("#")
    return replace(tree, annotations=tuple(annotations))
