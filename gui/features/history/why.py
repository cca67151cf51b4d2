"""What the inspector says once there is a history: why a gap is there, where a residue came from, a branch's events."""

from functools import partial
from typing import TYPE_CHECKING

from phylograft.engine.history.explaining import Explanation, event_at, explain, explain_event, probability_text
from phylograft.engine.history.result import KIND_NAMES
from phylograft.engine.history.statistics import branch_rates, summary
from phylograft.engine.project.histories import history_of
from phylograft.gui.features.history.colouring import ORIGIN
from phylograft.gui.features.history.picking import colour_of, pick, picked_cell, picked_event, place_of
from phylograft.gui.panels.sections import Bar, Fact, Link, Part, Section, Text
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.scene.survey import DELETED, ELSEWHERE
from phylograft.gui.scene.wording import cell_at
from phylograft.gui.theme import theme

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_RATE_TIP = "The fitted rate is in events for each substitution, and the length is the mean, in residues."
_TIPS = {
    "Log-likelihood": "Summed over alignments and histories. Of two trees for these sequences, the higher wins.",
    "Insertions": _RATE_TIP,
    "Deletions": _RATE_TIP,
    "Sure": "Events whose probability is 0.9 or more, give or take five columns.",
}


def install(window: "Window") -> None:
    window.inspector.add_section(partial(_summary, window), 13)
    window.inspector.add_section(_why, 18)
    window.inspector.add_section(_deciders, 19)
    window.inspector.add_section(partial(_offer, window), 21)
    window.inspector.add_section(_residue, 22)
    window.inspector.add_section(partial(_branch, window), 23)


def _summary(window: "Window", scene: Scene) -> Section | None:
    history = history_of(scene.project)
    if not history or scene.selection:
        return None
    parts: list[Part] = [Text("Click a gap to see why it is there.", "muted")]
    parts += [Fact(name, value, _TIPS.get(name, "")) for name, value in summary(history)]
    return Section("History", [*parts, Link("Colour by branch of origin", partial(window.use_scheme, ORIGIN))])


def _offer(window: "Window", scene: Scene) -> Section | None:
    """Without a history, a gap's kind comes from parsimony, which cannot say how sure it is."""
    if history_of(scene.project) or not picked_cell(scene) or not len(rows := scene.rows_of(scene.selection)):
        return None
    span = scene.columns.span(scene.selection.columns)
    if not span or cell_at(scene, int(rows[0]), span[0]) not in (DELETED, ELSEWHERE):
        return None
    return Section("", [Link("How sure? Reconstruct history…", partial(window.act, "history.run"))])


def _explanation(scene: Scene) -> Explanation | None:
    history, cell, index = history_of(scene.project), picked_cell(scene), picked_event(scene)
    if history and index is not None and scene.selection.item is not None:
        return explain_event(history, index)
    return explain(history, *cell) if history and cell else None


def _why(scene: Scene) -> Section | None:
    history, explanation = history_of(scene.project), _explanation(scene)
    if not history or not explanation:
        return None
    parts: list[Part] = [Text(explanation.verdict)]
    event, index, rival = explanation.event, explanation.index, explanation.rival
    if event is not None and index is not None:
        shade, choose = colour_of(event.kind), partial(pick, scene, history, index)
        parts.append(Bar("Exactly here", explanation.probability, on_click=choose, colour=shade))
        if explanation.nearby >= explanation.probability + 0.01:
            parts.append(Bar("Here, or a few columns off", explanation.nearby, on_click=choose, colour=shade))
    if rival:
        show = partial(scene.select, place_of(scene, rival.events[0]), reveal=True) if rival.events else None
        parts.append(Bar("Best rival", rival.probability, probability_text(rival.probability), show, theme().faint))
        parts.append(Text(f"{rival.text[0].upper()}{rival.text[1:]}.", "muted"))
    return Section("Why this gap?" if scene.selection.item is None else "Why this event?", parts)


def _deciders(scene: Scene) -> Section | None:
    explanation = _explanation(scene)
    if not explanation or explanation.event is None:
        return None
    parts: list[Part] = [Text(witness.text) for witness in explanation.witnesses]
    parts += [Text(caveat, "muted") for caveat in explanation.caveats]
    if leaves := tuple(int(scene.tree.ids[leaf]) for witness in explanation.witnesses for leaf in witness.leaves):
        marked = Selection(leaves, columns=place_of(scene, explanation.event).columns)
        parts.append(Link("Select these sequences", partial(scene.select, marked, reveal=True)))
    return Section("What decides it", parts)


def _residue(scene: Scene) -> Section | None:
    history, cell = history_of(scene.project), picked_cell(scene)
    if not history or not cell or scene.selection.item is not None:
        return None
    (node, column), tree = cell, scene.tree
    has_residue = bool(history.has(node, slice(column, column + 1))[0])
    parts: list[Part] = []
    if has_residue and (index := event_at(history, node, column)) is not None:
        origin = scene.node_name(int(history.origin[column]))
        parts += [
            Fact("Origin", f"inserted on the branch to {origin}"),
            Link("Show that insertion", partial(pick, scene, history, index)),
        ]
    elif has_residue and history.origin[column] == tree.root:
        parts.append(Fact("Origin", "the root"))
    if not tree.is_leaf[node] and (has_residue or history.presence[node, column]):
        parts.append(Bar("Has a residue here", history.presence[node, column] / 100, colour=theme().faint))
        graph = scene.derived.graph(node) if has_residue else None
        if graph is not None and (site := graph.columns.searchsorted(column)) < len(graph):
            shares = graph.profile[site]
            likely = [code for code in (-shares).argsort(kind="stable")[:4].tolist() if shares[code] >= 0.005]
            parts += [Bar(scene.alphabet.symbols[code], float(shares[code])) for code in likely]
    return Section("Its history", parts) if parts else None


def _branch(window: "Window", scene: Scene) -> Section | None:
    history, selection = history_of(scene.project), scene.selection
    node = scene.node_index(selection.nodes[0]) if len(selection.nodes) == 1 else None
    if not history or node is None or node == scene.tree.root or selection.columns:
        return None
    parts: list[Part] = []
    for kind, name in KIND_NAMES.items():
        rates = branch_rates(history, kind)
        rate = f"; rate {rates.rate[node]:.2g} ± {rates.error[node]:.1g}" if rates.rate[node] > 0 else ""
        tip = f"Events for each substitution. On the whole tree: {rates.rate[-1]:.2g}."
        parts.append(Fact(f"{name.capitalize()}s", f"{rates.reported[node]:,}{rate}", tip))
    parts.append(Link("List them", lambda: window.panels.open("events").show_branch(node)))
    return Section("Events on its branch", parts)
