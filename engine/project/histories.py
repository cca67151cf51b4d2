"""Reconstructs the history of a project's reference, or of the sequences in a file, and keeps it in a project."""

from contextlib import suppress
from dataclasses import replace
from threading import Event

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.files import PathLike
from phylograft.engine.core.jobs import Job, Update, result_of
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.history.result import History, Segment
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.progressive.settings import AlignSettings
from phylograft.engine.project.analyses import with_analysis
from phylograft.engine.project.curation import Curation
from phylograft.engine.project.digests import reference_digest
from phylograft.engine.project.repeating import UNSAVED, command_line
from phylograft.engine.project.state import Project

KIND = "history"
_DEFAULTS = HistorySettings()


def history_of(project: Project) -> History | None:
    """None too if the reference has changed since."""
    history = project.analyses.get(KIND)
    return history if isinstance(history, History) and KIND not in project.stale else None


def sampled_presence(project: Project, settings: ExtendSettings) -> np.ndarray | None:
    """[node, column], from 0 to 1: what the history's graphs hold, if an extension is to use them."""
    history = history_of(project) if settings.use_history else None
    return history.presence / np.float32(100) if history else None


def reconstruct_files(
    path: PathLike,
    tree_path: PathLike | None = None,
    is_aligned: bool = False,
    settings: HistorySettings = _DEFAULTS,
    options: OpenOptions = DEFAULT_OPTIONS,
    stop: Event | None = None,
) -> Job[Project]:
    """PATH holds the guide if it IS_ALIGNED; otherwise we align it first. Batches are `AlignBatch`es, and then
    `HistoryBatch`es. Without TREE_PATH, the tree is the one in the alignment's file, or else it is built."""
    from phylograft.engine.project.aligning import align_files
    from phylograft.engine.project.opening import open_reference_job

    if is_aligned:
        project = yield from result_of(open_reference_job(path, tree_path, options, stop))
    else:
        aligning = AlignSettings(model=settings.model, threads=settings.threads)
        project = yield from result_of(align_files(path, tree_path, aligning, options, stop))
    if project is None or (stop and stop.is_set()):
        return
    try:
        history = yield from result_of(history_job(project, settings, stop))
    except PhylograftError as error:
        error.file = error.file or str(path)
        raise
    if history:
        # The file is no longer the reference, so it would not repeat an extension.
        inputs = tuple(replace(one, role="guide") if one.role == "reference" else one for one in project.inputs)
        notices = project.notices if is_aligned else project.notices[:-1]  # the last names the guide's model
        project = replace(project, reference=history.reference, inputs=inputs, notices=notices)
        yield Update("Reconstructed", result=with_history(project, history))


def reconstruct_project(
    project: Project, settings: HistorySettings = _DEFAULTS, stop: Event | None = None
) -> Job[Project]:
    """With the reference as the guide. See `with_history` for what a new alignment does to the project."""
    if history := (yield from result_of(history_job(project, settings, stop))):
        yield Update("Reconstructed", result=with_history(project, history))


def history_job(project: Project, settings: HistorySettings, stop: Event | None = None) -> Job[History]:
    """The first half of `reconstruct_project`, for callers whose project may change while it runs."""
    from phylograft.engine.history.job import history

    yield from history(project.reference, settings, stop, segments=_maf_segments(project))


def with_history(project: Project, history: History) -> Project:
    """If the history realigned the reference, nothing that names its columns can stay: queries wait to be placed
    again, and the decisions, notes and masks go."""
    if history.reference.alignment is not project.reference.alignment:
        curation = project.curation
        record = replace(
            _record_only(curation),
            reference_digest=curation.reference_digest or reference_digest(project.reference),
            reference_changes=(*curation.reference_changes, "Realigned by its history"),
        )
        reference = replace(history.reference, tags=project.reference.tags)
        project = replace(project, reference=reference, extension=None, curation=record, analyses={}, stale={})
        project = replace(project, differs_from_inputs=True)
    notices: tuple[Notice, ...] = tuple(dict.fromkeys((*project.notices, *history.notices)))
    return with_analysis(replace(project, notices=notices), KIND, history)


def has_work_on_columns(project: Project) -> bool:
    """Whether realigning the reference would throw anything away."""
    return bool(project.outcomes) or project.curation != _record_only(project.curation)


def _record_only(curation: Curation) -> Curation:
    kept = ("unlocked", "reference_digest", "reference_changes", "removed", "entropy_threshold")
    return Curation(**{name: getattr(curation, name) for name in kept})


def history_command(project: Project, settings: HistorySettings, project_path: PathLike | None = None) -> str:
    """From the input files while they still tell all; otherwise from the saved project."""
    paths = {one.role: one.path for one in project.inputs}
    words: list[PathLike] = ["--project", project_path or UNSAVED]
    if "reference" in paths and not project.differs_from_inputs:
        has_own_tree = paths.get("tree", paths["reference"]) != paths["reference"]
        words = [
            "--alignment",
            paths["reference"],
            *(["--tree", paths["tree"]] if has_own_tree else []),
            *project.opening,
        ]
    return command_line("history", *words, *settings.flags(), "--out", "out")


def _maf_segments(project: Project) -> tuple[Segment, ...]:
    """If the reference is a MAF file's blocks end to end: each run of them that follow on in the first genome."""
    from phylograft.engine.formats.maf import blocks_in, is_maf
    from phylograft.engine.formats.source import load_source

    alignment = project.reference.alignment
    if known := history_of(project):
        return known.segments
    blocks = []
    for given in project.inputs:
        with suppress(PhylograftError):  # the file may have moved since, and the blocks are then taken as one
            if given.role == "reference" and is_maf(source := load_source(given.path)):
                blocks = list(blocks_in(source)) if source.sha256 == given.sha256 else []
    starts = offsets([block.width for block in blocks]).tolist()
    if not blocks or starts[-1] != alignment.width:
        return ()
    segments, expected = [], None
    for block, column in zip(blocks, starts):
        row = block.by_species().get(alignment.names[0])
        if row is None:
            segments.append(Segment(column))
        elif (row.name, row.strand, row.start) != expected:
            start = row.start + 1 if row.strand > 0 else row.source_size - row.start
            segments.append(Segment(column, row.contig, start, row.strand))
        expected = row and (row.name, row.strand, row.start + row.size)
    return tuple(segments)
