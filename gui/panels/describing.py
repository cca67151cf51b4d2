"""The inspector's own sections: the project, and whichever nodes, queries, contig or columns are selected."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from phylograft.engine.core.placement import Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.wording import counted
from phylograft.gui.panels import summary
from phylograft.gui.panels.contigs import mean_depth
from phylograft.gui.panels.inspector import Inspector
from phylograft.gui.panels.sections import Bar, Fact, Link, Part, Section, Text
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.scene.survey import DELETED, ELSEWHERE, FIRST_LETTER, GAP_WORDS
from phylograft.gui.scene.wording import FLAG_WORDS, TERMS, cell_at, cell_facts
from phylograft.gui.theme import theme
from phylograft.gui.views.overview import GAP_MEANINGS
from phylograft.gui.widgets import count_queries

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_MOST_BARS = 7


def add_sections(window: "Window", inspector: Inspector) -> None:
    summary.add_sections(window, inspector)
    inspector.add_section(_query, 10)
    inspector.add_section(partial(_many_queries, window), 10)
    inspector.add_section(_contig, 10)
    inspector.add_section(partial(_nodes, window), 10)
    inspector.add_section(partial(_candidates, window), 15)
    inspector.add_section(_cell, 20)
    inspector.add_section(_evidence, 25)
    inspector.add_section(_columns, 60)


def _fact(name: str, value: str) -> Fact:
    return Fact(name, value, TERMS.get(name, ""))


def _show(scene: Scene, **selected: object) -> partial[None]:
    return partial(scene.select, Selection(**selected), reveal=True)  # type: ignore[arg-type]


def _only_query(scene: Scene) -> Query | None:
    queries = scene.selection.queries
    return scene.project.queries.get(queries[0]) if len(queries) == 1 else None


def _query(scene: Scene) -> Section | None:
    if not (query := _only_query(scene)):
        return None
    outcome = scene.outcomes.get(query.id)
    parts: list[Part] = [Text(query.name, "title")]
    parts += [Text(query.description[:300], "muted")] * bool(query.description)
    if outcome is None:
        parts.append(Text("Not run yet. Press Run to align and place it.", "muted"))
    elif isinstance(outcome, Placement):
        parts += [Text(FLAG_WORDS.get(flag, flag), "warning") for flag in outcome.flags]
    else:
        parts.append(Text(f"Rejected: {outcome.reason}", "danger"))
    return Section("", parts)


def _candidates(window: "Window", scene: Scene) -> Section | None:
    if not (query := _only_query(scene)) or not (placement := scene.placement_of(query.id)):
        return None
    shown = [each for each in placement.candidates[:_MOST_BARS] if each.weight >= 0.005] or placement.candidates[:1]
    parts: list[Part] = [
        Bar(scene.branch_name(node), weight, "", partial(window.sheet.point_out, node), theme().candidate)
        for node, weight, *_ in shown
    ]
    if (rest := 1 - sum(each.weight for each in shown)) >= 0.005:
        parts.append(Bar("other branches", rest, colour=theme().faint))
    parts.append(_fact("Entropy", f"{placement.entropy:.2f} bits"))
    if len(shown) > 1:
        parts.append(_fact("Spread", f"{placement.expected_distance:.3g}"))
        parts.append(_fact("95% clade", scene.branch_name(placement.clade)))
    return Section("Where it may belong", parts)


def _evidence(scene: Scene) -> Section | None:
    if not (query := _only_query(scene)):
        return None
    parts = [Fact("Length", counted(len(query.letters), "residue"))] if query.letters else []
    if placement := scene.placement_of(query.id):
        if runs := placement.row.runs:
            first, end = runs[0][0], runs[-1][0] + runs[-1][2]
            if span := scene.columns.span((runs[0][1], runs[-1][1] + runs[-1][2] - 1)):
                parts.append(Fact("Columns", "–".join(f"{max(0, scene.columns.anchor[at]) + 1:,}" for at in span)))
            if first or end < len(query.letters):
                parts.append(_fact("Unaligned ends", f"{first:,} and {len(query.letters) - end:,}"))
            if sure := placement.row.confidence[first:end]:
                parts.append(_fact("Confidence", f"{sum(sure) / len(sure) / 255:.2f}"))
            if placement.is_scored:
                parts.append(_fact("Identity", f"{placement.identity:.0%}"))
                parts.append(_fact("Score", f"{placement.score:,.1f} bits"))
            parts += [_fact("Strand", "reverse")] * placement.reverse
        for each in placement.candidates:
            if each.node == placement.row.node:
                parts.append(_fact("Pendant length", f"{each.pendant_length:.3g}"))
                parts.append(_fact("Attached at", f"{each.distal_length:.3g} above the node"))
                break
    parts += [Fact(name, value) for name, value in (("Tag", query.tag), ("File", query.source)) if value]
    return Section("Query", parts)


def _many_queries(window: "Window", scene: Scene) -> Section | None:
    queries = scene.selection.queries
    if len(queries) < 2:
        return None
    entries = scene.placed.entries_of(queries)
    chosen = scene.placed.entries[entries[entries >= 0]]
    parts: list[Part] = [Text(count_queries(len(queries)), "title"), Fact("Placed", f"{len(chosen):,}")]
    if len(chosen):
        parts.append(Fact("Mean entropy", f"{chosen['entropy'].mean():.2f} bits", TERMS["Entropy"]))
        nodes, counts = np.unique(chosen["node"], return_counts=True)
        for at in np.argsort(-counts, kind="stable")[:_MOST_BARS].tolist():
            node, share = int(nodes[at]), counts[at] / len(chosen)
            parts.append(
                Bar(scene.branch_name(node), share, f"{counts[at]:,}", _show(scene, nodes=(node,)), theme().added)
            )
    return Section("", [*parts, Link("Tag them…", partial(window.act, "tags.add"))])


def _contig(scene: Scene) -> Section | None:
    if (index := scene.contig_index(scene.selection.contig)) is None:
        return None
    contig = scene.contigs[index]
    parts: list[Part] = [
        Text(contig.name, "title"),
        Text(f"A contig: the consensus of {count_queries(len(contig.queries))} that belong together.", "muted"),
        Fact("Branch", scene.branch_name(contig.node)),
        Fact("Length", counted(len(contig.letters), "residue")),
        Fact("Bridged", f"{contig.coverage.count(0):,}", "Residues that no query covers."),
        Fact("Mean depth", f"{mean_depth(contig):,.1f}"),
        Link(f"Select its {count_queries(len(contig.queries))}", _show(scene, queries=contig.queries)),
    ]
    return Section("", parts)


def _nodes(window: "Window", scene: Scene) -> Section | None:
    nodes, tree = scene.selection.nodes, scene.tree
    if not nodes:
        return None
    tag = Link("Tag…", partial(window.act, "tags.add"))
    if len(nodes) > 1:
        above = tree.common_ancestor(*tree.index_of[list(nodes)].tolist())
        ancestor = Link(f"Their ancestor: {scene.node_name(above)}", _show(scene, nodes=(int(tree.ids[above]),)))
        return Section("", [Text(counted(len(nodes), "node"), "title"), ancestor, tag])
    node, alignment = int(tree.index_of[nodes[0]]), scene.reference.alignment
    parts: list[Part] = [Text(tree.names[node], "title")]
    if tree.is_leaf[node]:
        row = int(scene.reference.row_of_node[node])
        parts += [Text(alignment.descriptions[row][:300], "muted")] * bool(alignment.descriptions[row])
        parts += [Fact("Length", counted(len(alignment.ungapped(row)), "residue"))] * bool(alignment.width)
    else:
        ends = f"{tree.labels[tree.first[node]]} to {tree.labels[tree.leaves[tree.leaves < node][-1]]}"
        parts.append(Text(f"Ancestor of {counted(int(tree.leaf_count[node]), 'row')}, from {ends}.", "muted"))
        parts += [Fact("Label", tree.labels[node])] * (tree.labels[node] not in ("", tree.names[node]))
    if scene.selection.columns:
        return Section("", parts)
    parts += [Fact("Branch length", f"{tree.length[node]:.4g}")] * (node != tree.root)
    parts += [Fact("Tag", each.name) for each in scene.reference.tags if nodes[0] in each.nodes]
    parts += [Fact(key[:14], value[:80]) for key, value in list(tree.annotations[node].items())[:8] if key != "TID"]
    if scene.mass[node] >= 0.05:
        parts.append(_fact("Placed mass", f"{scene.mass[node]:,.1f}"))
    if count := int(scene.rows.query_count[node]):
        queries = tuple(scene.placed.entries["query"][scene.rows.entries_at(node)].tolist())
        parts.append(Link(f"Select its {count_queries(count)}", _show(scene, queries=queries)))
    parts.append(tag)
    if not tree.is_leaf[node]:
        is_collapsed, has_row = scene.rows.collapsed[node], scene.rows.of_node[node] >= 0
        parts.append(Link("Expand" if is_collapsed else "Collapse", partial(window.act, "tree.collapse")))
        if not is_collapsed:
            parts.append(Link(f"{'Hide' if has_row else 'Show'} its row", partial(window.act, "tree.ancestor")))
    return Section("", parts)


def _cell(scene: Scene) -> Section | None:
    rows, span = scene.rows_of(scene.selection), scene.columns.span(scene.selection.columns)
    if len(rows) != 1 or not span or span[0] != span[1]:
        return None
    row, slot = int(rows[0]), span[0]
    if (cell := cell_at(scene, row, slot)) >= FIRST_LETTER:
        return Section("This residue", [Text("; ".join(cell_facts(scene, row, slot)))])
    column, survey, tree = int(scene.columns.reference_index[slot]), scene.derived.survey, scene.tree
    if scene.derived.is_sampled and scene.selection.nodes and cell in (DELETED, ELSEWHERE) and column >= 0:
        return None
    parts: list[Part] = [Text(f"{GAP_WORDS[cell].capitalize()}. {GAP_MEANINGS.get(cell, '')}")]
    if cell in (DELETED, ELSEWHERE) and column >= 0 and survey and (origin := int(survey.calls.origin[column])) >= 0:
        born = "The site dates from the root" if origin == tree.root else f"It arose in {scene.node_name(origin)}"
        parts.append(Link(born, _show(scene, nodes=(int(tree.ids[origin]),), columns=scene.selection.columns)))
    return Section("This gap", parts)


def _columns(scene: Scene) -> Section | None:
    if not (span := scene.columns.span(scene.selection.columns)):
        return None
    own, survey = scene.columns.reference_index[span[0] : span[1] + 1], scene.derived.survey
    parts: list[Part] = []
    if len(own) == 1 and own[0] >= 0:
        alphabet = scene.alphabet
        counts = np.bincount(alphabet.encode(scene.reference.alignment.letters[:, own[0]]))
        for code in np.argsort(-counts, kind="stable")[: min(5, np.count_nonzero(counts))].tolist():
            name = "gap" if code == alphabet.gap else alphabet.symbols[code]
            parts.append(Bar(name, counts[code] / counts.sum(), f"{counts[code]:,}"))
    if survey and (own >= 0).any():
        parts.append(_fact("Column entropy", f"{survey.entropy[own[own >= 0]].mean():.2f} bits"))
    if len(scene.placed):
        parts.append(_fact("Coverage", f"{round(scene.coverage[span[0] : span[1] + 1].mean(), 1):,g}"))
    first, last = (f"{max(0, scene.columns.anchor[slot]) + 1:,}" for slot in span)
    return Section(scene.columns.label(span[0]) if len(own) == 1 else f"columns {first}–{last}", parts)
