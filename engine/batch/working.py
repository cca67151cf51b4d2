"""What a worker does for one family. It writes only in a folder of its own, so it may be killed or run twice."""

import os
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from phylograft.engine.batch.manifest import Family
from phylograft.engine.batch.records import Record, Seconds, checksum_of, tally_of, write_record
from phylograft.engine.batch.settings import EXTEND
from phylograft.engine.core.errors import PhylograftError, as_users_error, own_fault
from phylograft.engine.core.files import make_folder
from phylograft.engine.core.jobs import Update, finish
from phylograft.engine.core.version import VERSION
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.project.extending import extend_project
from phylograft.engine.project.histories import reconstruct_files
from phylograft.engine.project.history_files import HISTORY_WRITERS
from phylograft.engine.project.locking import stamp_of
from phylograft.engine.project.opening import add_reads, open_reference
from phylograft.engine.project.outputs import PROJECT_FILE, OutputSettings, write_files, write_outputs
from phylograft.engine.project.splicing import add_exons
from phylograft.engine.project.state import Project
from phylograft.engine.reads.settings import ReadOptions

OnUpdate = Callable[[Update[Any]], None] | None


class Order(NamedTuple):
    family: Family
    workshop: str  # the folder in which the worker makes one for the results
    program_version: str = VERSION


class Report(NamedTuple):
    """Either a record and the name of the folder in the workshop that holds the results, or a problem."""

    record: Record | None = None
    folder: str = ""
    problem: str = ""


# What workers yield: a family's report; what they are waiting for, in words; or, several times a second, nothing.
News = tuple[Order, Report] | str | None


def work(order: Order, on_update: OnUpdate = None) -> Report:
    """Raises nothing: whatever goes wrong is this family's alone."""
    try:
        return _work(order, on_update)
    except Exception as error:
        fault = f"{own_fault(error)} For details, run this family alone with PHYLOGRAFT_DEBUG=1."
        return Report(problem=str(as_users_error(error) or fault))


def _work(order: Order, on_update: OnUpdate) -> Report:
    family, settings, began = order.family, order.family.settings, perf_counter()
    if order.program_version != VERSION:
        problem = f"A worker has Phylograft {VERSION}, and the batch was started with {order.program_version}."
        raise PhylograftError(problem, remedy="Install the same version on every computer.")
    if not Path(order.workshop).is_dir():
        remedy = "Choose an --out that every computer of the cluster sees under the same name."
        raise PhylograftError("A worker cannot see this folder.", file=Path(order.workshop).parent, remedy=remedy)
    checksums = [checksum_of(one) for one in family.inputs]  # first, so that a change meanwhile shows in a rerun
    if family.job == EXTEND:
        job = extend_project(_opened(family), settings.part(ExtendSettings))
    else:
        aligned, method = family.path_of("reference"), settings.part(HistorySettings)
        path, tree = aligned or family.path_of("sequences") or "", family.path_of("tree")
        job = reconstruct_files(path, tree, bool(aligned), method, settings.part(OpenOptions))
    read = perf_counter()
    project = finish(job, on_update)
    ran = perf_counter()

    folder = make_folder(Path(order.workshop, os.urandom(8).hex()))
    if family.job == EXTEND:
        files = write_outputs(project, folder, settings.part(OutputSettings))
    else:
        files = write_files(project, folder, HISTORY_WRITERS)
    record = Record(
        family=family.name,
        job=family.job,
        program_version=VERSION,
        options=settings.flags_for(family.job),
        inputs=checksums,
        files={path.name: path.stat().st_size for path in files},
        notices=[str(one) for one in (*project.notices, *(project.extension.notices if project.extension else ()))],
        tally=tally_of(project),
        tallied=stamp_of(folder / PROJECT_FILE),
        seconds=Seconds(*(round(span, 4) for span in (read - began, ran - read, perf_counter() - ran))),
    )
    write_record(folder, record)
    return Report(record, folder.name)


def _opened(family: Family) -> Project:
    options, reads = family.settings.part(OpenOptions), family.settings.part(ReadOptions)
    project = open_reference(family.path_of("reference") or "", family.path_of("tree"), options)
    for one, following in zip(family.inputs, (*family.inputs[1:], None)):
        if one.role == "queries":
            mates = following.path if following and following.role == "mates" else None
            project = add_reads(project, one.path, mates, one.tag, reads, options)
    if exons := family.path_of("exons"):
        project = add_exons(project, exons, options)
    family.settings.check(project)
    return project
