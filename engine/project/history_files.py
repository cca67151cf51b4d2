"""The files that describe a history. Every one names a node as `Tree.names` does, and counts columns from 1."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP, IS_GAP
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import PathLike, atomic_write, write_text
from phylograft.engine.core.tree import NO_NODE
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.formats.writing import write_alignment
from phylograft.engine.history.result import EVENT_KEY, KIND_NAMES, Event, History
from phylograft.engine.history.statistics import branch_rates, loci, substitutions
from phylograft.engine.history.transducer import DELETE, INSERT
from phylograft.engine.project.file import save_project
from phylograft.engine.project.histories import history_of
from phylograft.engine.project.outputs import PROJECT_FILE, Writer, write_files
from phylograft.engine.project.state import Project

_DOUBTFUL = 90  # percent
_MOST_RESIDUES = 100  # of an event, in its row of the table
_EMF_COLUMNS = 1 << 16  # written at once
_SCORES = np.array([f" {percent / 100:.2f}" for percent in range(256)], "S5")


def write_ancestors(history: History, path: PathLike) -> None:
    """Leaves and ancestors, each ancestor between its two clades."""
    nodes, alphabet = _in_drawing_order(history), history.reference.alignment.alphabet
    letters = history.letters[nodes]
    letters[IS_GAP[letters]] = GAP
    write_alignment(path, Alignment(tuple(history.tree.names[node] for node in nodes), letters, alphabet), "fasta")


def _in_drawing_order(history: History) -> list[int]:
    tree = history.tree
    return sorted(
        range(len(tree)), key=lambda node: tree.first[tree.children[node][1]] - 0.5 if tree.children[node] else node
    )


def write_leaves(history: History, path: PathLike) -> None:
    write_alignment(path, history.reference.alignment, "fasta")


def write_tree(history: History, path: PathLike) -> None:
    write_text(path, format_newick(replace(history.tree, labels=history.tree.names), nhx=False) + "\n")


def write_emf(history: History, path: PathLike) -> None:
    """Ensembl's layout: a line for each column, with each ancestor's posterior as a score."""
    tree, nodes = history.tree, _in_drawing_order(history)
    ancestors = [node for node in nodes if tree.children[node]]
    names = ["_".join(name.split()) for name in tree.names]  # its fields are divided by spaces
    header = ["##FORMAT (compara)", "# Each score is the probability of an ancestor's residue, or of its gap.", ""]
    for node in nodes:
        length = np.count_nonzero(~IS_GAP[history.letters[node]])
        header.append(f"SEQ {names[node]} {'leaf' if tree.is_leaf[node] else 'ancestor'} 1 {length} 1")
    header += [f"SCORE {names[node]}" for node in ancestors]
    header += [f"TREE {format_newick(replace(tree, labels=tuple(names)), nhx=False)}", "DATA", ""]
    with atomic_write(path) as file:
        file.write("\n".join(header).encode(errors="replace"))
        for start in range(0, history.width, _EMF_COLUMNS):
            part = slice(start, start + _EMF_COLUMNS)
            letters = history.letters[nodes, part]
            letters[IS_GAP[letters]] = GAP
            is_gap = history.letters[ancestors, part] == GAP
            percent = np.where(is_gap, 100 - history.presence[ancestors, part], history.confidence[ancestors, part])
            scores = np.ascontiguousarray(_SCORES[percent.T]).view(np.uint8)
            file.write(np.hstack((letters.T, scores, np.full((len(scores), 1), ord("\n"), np.uint8))).tobytes())
        file.write(b"//\n")


def write_events(history: History, path: PathLike) -> None:
    names, events = _names(history), history.events

    def rival(keys: list[list[int]], share: float) -> str:
        parts = [
            f"{one.name} of {one.length} on {history.tree.names[one.node]} at {one.first + 1}-{one.last + 1}"
            for one in (Event(*key) for key in keys if key[0] >= 0)
        ]
        return text_cell("; ".join(parts)) or ("no event" if share else "")

    def lines() -> Iterator[str]:
        fields = events[[*EVENT_KEY, "probability", "nearby", "sampled", "rival_probability"]].tolist()
        for index, ((*key, exact, nearby, sampled, against), locus) in enumerate(zip(fields, loci(history))):
            event = Event(*key)
            residues = history.residues_of(event).decode()
            shown = residues if len(residues) <= _MOST_RESIDUES else f"{residues[:_MOST_RESIDUES]}..."
            yield (
                f"{names[event.node]}\t{KIND_NAMES[event.kind]}\t{event.first + 1}\t{event.last + 1}\t{event.length}\t"
                f"{exact:.3f}\t{nearby:.3f}\t{sampled:.3f}\t{names[history.tree.parent[event.node]]}\t"
                f"{text_cell(locus)}\t{shown}\t{rival(events['rivals'][index].tolist(), against)}\t{against:.3f}"
            )

    header = "branch kind first_column last_column length probability probability_nearby sampled parent position"
    write_table(path, [*header.split(), "residues", "rival", "rival_sampled"], lines())


def write_rates(history: History, path: PathLike) -> None:
    """The whole tree first, and then each branch."""
    tree, names = history.tree, _names(history)
    lengths = np.append(tree.length[:-1], tree.length[:-1].sum()) * history.scale
    columns = {"length": lengths, "substitutions": substitutions(history)}
    for kind in (INSERT, DELETE):
        rates, name = branch_rates(history, kind), KIND_NAMES[kind]
        columns |= {f"{name}s": rates.reported, f"expected_{name}s": rates.expected, f"{name}_rate": rates.rate}
        columns |= {f"{name}_rate_error": rates.error, f"mean_{name}_length": rates.mean_length}
    labels = ["(all)\t", *(f"{names[node]}\t{names[tree.parent[node]]}" for node in range(tree.root))]
    rows = np.roll(np.column_stack(list(columns.values())), 1, axis=0).tolist()
    lines = ("\t".join([label, *map(_number, row)]) for label, row in zip(labels, rows))
    write_table(path, ["branch", "parent", *columns], lines)


def _number(value: float) -> str:
    return "" if value != value else f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def write_model(history: History, path: PathLike) -> None:
    model, rates, settings = history.model, history.rates, history.settings
    residues = history.reference.alignment.alphabet.symbols[: len(model.frequencies)]
    values: dict[str, object] = {
        "log_likelihood": f"{history.log_likelihood:.6f}",
        "insertion_rate": rates.insertion,
        "deletion_rate": rates.deletion,
        "insertion_length": rates.insertion_length,
        "deletion_length": rates.deletion_length,
        "root_length": history.root_length,
        "tree_scale": history.scale,
        "model": model.name,
        "gamma_shape": model.shape or "",
        **{f"frequency_{residue}": share for residue, share in zip(residues, model.frequencies.tolist())},
    }
    if len(residues) == 4:
        values |= {f"exchange_{residues[a]}{residues[b]}": model.exchange[a, b] for a, b in zip(*np.triu_indices(4, 1))}
    values |= {name: getattr(settings, name) for name in ("samples", "relax", "end_gaps", "seed")}
    cells = (f"{value:.8g}" if isinstance(value, float) else value for value in values.values())
    write_table(path, ["name", "value"], (f"{name}\t{cell}" for name, cell in zip(values, cells)))


def write_origins(history: History, path: PathLike) -> None:
    """Runs of columns, and the node on whose branch their residues were born."""
    names, starts = _names(history), np.flatnonzero(np.diff(history.origin, prepend=-2))
    runs = zip(starts.tolist(), [*starts[1:].tolist(), history.width], history.origin[starts].tolist())
    lines = (f"{start + 1}\t{stop}\t{names[node]}" for start, stop, node in runs if node != NO_NODE)
    write_table(path, ["first_column", "last_column", "origin"], lines)


def write_doubtful_residues(history: History, path: PathLike) -> None:
    """Every residue of an ancestor that is in doubt, with its runner-up."""
    names, symbols = _names(history), history.reference.alignment.alphabet.symbols

    def lines(node: int) -> Iterable[str]:
        has, (columns, profile, _) = history.has(node), history.ancestry.residues(node)
        least = np.minimum(history.confidence[node], history.presence[node])
        sites = np.flatnonzero((has & (least < _DOUBTFUL))[columns])
        columns, profile = columns[sites], profile[sites]
        called = history.reference.alignment.alphabet.encode(history.letters[node, columns])
        profile[np.arange(len(sites)), called] = -1
        fields = np.cumsum(has)[columns], columns + 1, called, history.confidence[node, columns] / 100
        others = profile.argmax(axis=1), profile.max(axis=1), history.presence[node, columns] / 100
        return (
            f"{names[node]}\t{position}\t{column}\t{symbols[best]}\t{sure:.2f}\t{symbols[second]}\t{chance:.2f}\t{there:.2f}"
            for position, column, best, sure, second, chance, there in zip(*(one.tolist() for one in fields + others))
        )

    header = ["ancestor", "position", "column", "residue", "probability", "second", "second_probability", "presence"]
    ancestors = np.flatnonzero(~history.tree.is_leaf).tolist()
    write_table(path, header, (line for node in ancestors for line in lines(node)))


def _names(history: History) -> list[str]:
    return [text_cell(name) for name in history.tree.names]


def _of_project(write: Callable[[History, PathLike], None]) -> Writer:
    def writer(project: Project, path: PathLike) -> None:
        history = history_of(project)
        if history is None:
            raise PhylograftError("The project has no history of its present reference.", remedy="Reconstruct one.")
        write(history, path)

    return writer


HISTORY_WRITERS: dict[str, Writer] = {
    PROJECT_FILE: save_project,
    "ancestors.fasta": _of_project(write_ancestors),
    "ancestors.emf": _of_project(write_emf),
    "alignment.fasta": _of_project(write_leaves),
    "tree.nwk": _of_project(write_tree),
    "events.tsv": _of_project(write_events),
    "rates.tsv": _of_project(write_rates),
    "origins.tsv": _of_project(write_origins),
    "doubtful.tsv": _of_project(write_doubtful_residues),
    "model.tsv": _of_project(write_model),
}


def write_history(project: Project, folder: PathLike) -> list[Path]:
    """Every file of `phylograft history`."""
    return write_files(project, folder, HISTORY_WRITERS)
