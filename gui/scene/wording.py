"""Cells, rows and nodes in words, for tooltips, the status bar and the inspector."""

from typing import TYPE_CHECKING

import numpy as np

from phylograft.engine.core import placement
from phylograft.engine.core.wording import counted
from phylograft.gui.scene.cells import read_block
from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.survey import FIRST_LETTER, GAP_WORDS
from phylograft.gui.widgets import count_queries

if TYPE_CHECKING:
    from phylograft.gui.scene.scene import Scene

FLAG_WORDS = {
    placement.WEAK: "Weak: probably related, but not beyond doubt.",
    placement.CHIMERA: "Possible chimera: its halves belong to distant branches.",
    placement.TIED: "Tied: several branches are equally good.",
    placement.FRAMESHIFT: "It has a frameshift.",
    placement.STOP: "It has a stop codon inside.",
}
TERMS = {
    "Weight": "The chance, from 0 to 1, that the query belongs on this branch.",
    "Entropy": "How unsure the placement is: 0 bits for one sure branch, 1 for two equal ones, 2 for four.",
    "Spread": "The expected distance along the tree between two of its candidate placements.",
    "95% clade": "The smallest clade that holds 95% of its weight.",
    "Identity": "The share of its aligned residues that are the same as its target’s.",
    "Score": "The odds that it belongs to this family rather than being unrelated; each bit doubles them.",
    "Confidence": "The mean chance that a residue is in the right column.",
    "Length": "In residues.",
    "Strand": "Reverse (−) means that the row is the query’s reverse complement.",
    "Pendant length": "The length of the query’s own branch, in the units of the tree.",
    "Attached at": "How far up the branch the query’s own branch leaves it.",
    "Unaligned ends": "Residues before and after the aligned part, which match nothing in the reference.",
    "Placed mass": "The weights of all queries on this branch, summed.",
    "Column entropy": "How varied the reference’s residues are: 0 bits if they are all the same.",
    "Coverage": "How many queries have a residue here.",
}
_NEARBY = 2  # slots on each side, in which hidden residues are looked for


def cell_at(scene: "Scene", row: int, slot: int) -> int:
    return int(read_block(scene, np.array([row]), np.array([slot])).cells[0, 0])


def cell_facts(scene: "Scene", row: int, slot: int) -> list[str]:
    cell, info = cell_at(scene, row, slot), scene.row_info(row)
    if cell < FIRST_LETTER:
        return [GAP_WORDS[cell]]
    facts, item = [chr(cell)], int(scene.rows.item[row])
    if info.kind == Kind.LEAF:
        before = scene.reference.alignment.letters[item, : scene.columns.reference_index[slot] + 1]
        facts[0] += f", residue {(scene.alphabet.encode(before) != scene.alphabet.gap).sum():,}"
    elif info.kind == Kind.QUERY or info.contig:
        strips = scene.contig_strips if info.contig else scene.placed.strips
        residue = int(np.argmax(strips.columns_of(item) == scene.columns.ids[slot]))
        facts[0] += f", residue {residue + 1:,}"
        if info.contig:
            depth = info.contig.coverage[residue]
            facts.append(f"held by {count_queries(depth)}" if depth else "bridged: no query covers it")
        else:
            facts.append(f"confidence {strips.confidence[strips.first_letter[item] + residue] / 255:.2f}")
    slots = np.arange(max(0, slot - _NEARBY), min(len(scene.columns), slot + _NEARBY + 1))
    for _, at, size, at_end in read_block(scene, np.array([row]), slots, find_hidden=True).hidden:
        if slots[0] + at in (slot, slot + 1):
            side = "before" if slots[0] + at == slot else "after"
            facts.append(f"{counted(size, 'residue')} {'left unaligned' if at_end else 'inserted'} {side} it")
    return facts


def describe_cell(scene: "Scene", row: int, slot: int, joint: str = "  ·  ") -> str:
    return joint.join([scene.row_name(row), scene.columns.label(slot), *cell_facts(scene, row, slot)])


def describe_row(scene: "Scene", row: int) -> str:
    info, lines = scene.row_info(row), [scene.row_name(row)]
    if info.kind == Kind.LEAF:
        lines.append(scene.reference.alignment.descriptions[scene.rows.item[row]])
    elif info.kind == Kind.ANCESTOR:
        lines.append(f"The likeliest ancestor of {counted(int(scene.tree.leaf_count[scene.rows.node[row]]), 'row')}")
    elif info.kind == Kind.CLADE:
        lines.append("A collapsed clade, shown as its ancestor. Double-click to expand it.")
    else:
        lines.append(f"On the branch to {scene.branch_name(info.node)}")
        if info.contig:
            lines.append(f"{info.contig.name}: the consensus of {count_queries(len(info.contig.queries))}")
        if info.kind == Kind.GROUP:
            lines.append("Click the arrow to show or hide the queries.")
        if found := scene.placement_of(info.query):
            lines.append(f"Weight {scene.placed.entries['weight'][scene.rows.item[row]]:.2f}")
            lines += [FLAG_WORDS.get(flag, flag) for flag in found.flags]
    return "\n".join(filter(None, lines))


def describe_node(scene: "Scene", node: int) -> str:
    tree, lines = scene.tree, [scene.node_name(node)]
    if not tree.is_leaf[node]:
        lines.append(f"Ancestor of {counted(int(tree.leaf_count[node]), 'row')}")
    if node != tree.root:
        lines.append(f"Branch length {tree.length[node]:.4g}")
    lines += [f"Tag: {tag.name}" for tag in scene.reference.tags if tree.ids[node] in tag.nodes]
    if scene.mass[node] >= 0.05:
        lines.append(f"{count_queries(int(scene.rows.query_count[node]))} here; summed weight {scene.mass[node]:,.1f}")
    return "\n".join(lines)
