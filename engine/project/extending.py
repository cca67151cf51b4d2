"""Runs an extension on a project, and takes its result in."""

from dataclasses import replace
from threading import Event

import numpy as np

from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.placement import Extension
from phylograft.engine.core.reference import Reference
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.histories import sampled_presence
from phylograft.engine.project.rerun import after_rerun
from phylograft.engine.project.state import Project


def extend_project(project: Project, settings: ExtendSettings | None = None, stop: Event | None = None) -> Job[Project]:
    """Aligns and places all the project's queries, by default with the settings of its last run.

    Batches are `ExtensionBatch`es. Decisions, notes and rows edited by hand are kept.
    """
    settings = settings or project.settings
    for update in extension_job(project, settings, stop, live_contigs=False):
        result = None if update.result is None else with_extension(project, update.result, settings)
        yield Update(update.stage, update.done, update.total, update.batch, result)


def extension_job(
    project: Project, settings: ExtendSettings, stop: Event | None = None, live_contigs: bool = True
) -> Job[Extension]:
    """The first half of `extend_project`, for callers whose project may change while it runs."""
    if not project.queries:
        raise PhylograftError("There are no sequences to add.", remedy="Add a FASTA or FASTQ file of queries.")
    from phylograft.engine.extension.job import extend

    queries, presence = tuple(project.queries.values()), sampled_presence(project, settings)
    yield from extend(reference_for_scoring(project), queries, settings, stop, presence, live_contigs=live_contigs)


def reference_for_scoring(project: Project) -> Reference:
    """Residues in masked columns count as unknown, so they keep their place but say nothing about the branch."""
    reference = project.reference
    masked = np.flatnonzero(np.isin(reference.column_ids, list(project.curation.masked)))
    if not len(masked):
        return reference
    alphabet, letters = reference.alignment.alphabet, reference.alignment.letters.copy()
    letters[:, masked] = np.where(
        IS_GAP[letters[:, masked]], letters[:, masked], ord(alphabet.symbols[alphabet.unknown])
    )
    return replace(reference, alignment=replace(reference.alignment, letters=letters))


def with_extension(project: Project, extension: Extension, settings: ExtendSettings) -> Project:
    """The second half of `extend_project`."""
    return replace(after_rerun(project, extension), settings=settings)
