"""Makes a project by aligning from scratch: the sequences of a file, or the rows of another project."""

from dataclasses import replace
from threading import Event

import numpy as np

from phylograft.engine.core.alphabet import GAP_LETTERS
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.files import PathLike, write_text
from phylograft.engine.core.jobs import Job, Update, finish, result_of
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.contents import GivenTree, Sequences
from phylograft.engine.formats.names import with_distinct_names
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.residues import choose_alphabet, note_foreign_letters
from phylograft.engine.models.fitting import fit_branch_lengths
from phylograft.engine.progressive.job import Aligned, align
from phylograft.engine.progressive.settings import AlignSettings
from phylograft.engine.project.assembling import remembering
from phylograft.engine.project.file import save_project
from phylograft.engine.project.matching import match_rows, with_row_names
from phylograft.engine.project.mending import mend_tree
from phylograft.engine.project.outputs import PROJECT_FILE, Writer, write_extended
from phylograft.engine.project.roles import input_file, named_roles
from phylograft.engine.project.state import Project

_DEFAULTS = AlignSettings()


def align_files(
    sequences_path: PathLike,
    tree_path: PathLike | None = None,
    settings: AlignSettings = _DEFAULTS,
    options: OpenOptions = DEFAULT_OPTIONS,
    stop: Event | None = None,
) -> Job[Project]:
    """Without TREE_PATH, a tree is built. Updates carry `AlignBatch`es."""
    yield Update("Reading the sequences")
    roles = named_roles(sequences_path, tree_path, options)
    assert roles.rows
    rows_file, sequences = roles.rows
    source = rows_file.source
    tree_file, given = roles.guide or (None, None)
    alphabet = choose_alphabet(source, sequences, options.alphabet)
    note_foreign_letters(source, sequences.names, sequences.rows, alphabet)
    if gapped := sum(len(row.translate(None, GAP_LETTERS)) < len(row) for row in sequences.rows):
        source.note(f"Removed the gaps from {counted(gapped, 'sequence')} before aligning.")

    if tree_file and given:
        sequences, row_of_leaf = match_rows(rows_file, sequences, tree_file.source, given.tree, options.prune)
        kept = sorted(row for row in row_of_leaf if row >= 0)
    else:
        sequences, kept = with_distinct_names(source, sequences), list(range(len(sequences.names)))
    rows = {sequences.names[row]: sequences.rows[row] for row in kept}

    def with_lengths(tree: Tree) -> Tree:
        first = finish(align(rows, tree, replace(settings, refine=False), stop, alphabet))
        return fit_branch_lengths(first.reference, settings.model)

    def rooted(tree: Tree) -> Tree:
        return mend_tree(source, GivenTree(tree, rooted=True), [], options, None) if options.outgroup else tree

    try:
        tree = None
        if tree_file and given:
            yield Update("Checking the tree")
            named = given._replace(tree=with_row_names(given.tree, given.tree, sequences.names, row_of_leaf))
            pruned = given.tree.leaves[np.array(row_of_leaf) < 0].tolist()
            tree = mend_tree(tree_file.source, named, pruned, options, with_lengths)
        aligned = yield from result_of(align(rows, tree, settings, stop, alphabet, rooted))
    except PhylograftError as error:
        error.file = error.file or str(sequences_path)
        raise
    if aligned is None:
        return

    descriptions = tuple(sequences.descriptions[row] for row in kept)
    reference = replace(aligned.reference, alignment=replace(aligned.reference.alignment, descriptions=descriptions))
    if tree_file and given:
        reference = remembering(tree_file.source, reference, named.tree)
    elif not options.outgroup:
        source.note("No tree was given, so one was built by neighbour joining, and rooted at its midpoint.")
    queries = []
    if aside := sorted(set(range(len(sequences.names))) - set(kept)):
        fields = (sequences.names, sequences.rows, sequences.descriptions)
        leafless = Sequences(*([field[row] for row in aside] for field in fields))  # type: ignore[arg-type]
        queries = make_queries(source, leafless, reference_names=set(reference.tree.names))
        source.note("The sequences with no leaf are the project's queries: extend it to place them.")
    files = [(role, file.source) for role, file in (("sequences", rows_file), ("tree", tree_file)) if file]
    notices = [notice for _, each in files for notice in each.notices]
    project = Project(
        reference,
        {query.id: query for query in queries},
        inputs=tuple(input_file(role, each) for role, each in files),
        notices=(*dict.fromkeys(notices), *_notices_of(aligned)),
    )
    yield Update("Aligned", result=project)


def realign_project(
    project: Project, settings: AlignSettings = _DEFAULTS, keep_tree: bool = True, stop: Event | None = None
) -> Job[Project]:
    """A new project, in which the reference's rows are aligned afresh and the queries wait to be placed again."""
    old = project.reference
    rows = {name: old.alignment.ungapped(row) for row, name in enumerate(old.alignment.names)}
    labels = [old.alignment.names[row] if row >= 0 else label for label, row in zip(old.tree.labels, old.row_of_node)]
    tree = replace(old.tree, labels=tuple(labels)) if keep_tree else None
    aligned = yield from result_of(align(rows, tree, settings, stop, old.alignment.alphabet))
    if aligned is None:
        return
    alignment = replace(aligned.reference.alignment, descriptions=old.alignment.descriptions)
    reference = replace(aligned.reference, alignment=alignment, tags=old.tags if keep_tree else ())
    notices = _notices_of(aligned)
    if old.tags and not keep_tree:
        notices.append(Notice("The tree is new, so its nodes have no tags."))
    if old.set_aside:
        notices.append(Notice(f"Left out {counted(len(old.set_aside), 'row')} that had been set aside."))
    fresh = Project(reference, project.queries, None, project.settings, project.inputs, tuple(notices))
    yield Update("Aligned", result=replace(fresh, differs_from_inputs=True))


def _notices_of(aligned: Aligned) -> list[Notice]:
    gaps = f"indel rate {aligned.indel_rate:.3g}, gap extension {aligned.gap_extension:.2f}"
    return [*aligned.notices, Notice(f"Aligned under {aligned.fit}, {gaps}.")]


def _write_tree(project: Project, path: PathLike) -> None:
    write_text(path, format_newick(project.reference.tree) + "\n")


ALIGN_WRITERS: dict[str, Writer] = {
    PROJECT_FILE: save_project,
    "alignment.fasta": write_extended,
    "tree.nwk": _write_tree,
}
