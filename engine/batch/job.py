"""The `batch` job: runs the families of a manifest that have no results yet, or whose inputs have changed."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

from phylograft.engine.batch.cluster import on_cluster
from phylograft.engine.batch.folder import (
    INDEX_FILE,
    TABLE_FILE,
    check_replaceable,
    clear_workshop,
    folder_of,
    open_workshop,
    publish,
)
from phylograft.engine.batch.manifest import Family, read_families
from phylograft.engine.batch.overview import DONE, FAILED, WAITING, Batch, Standing, read_index, refreshed, save_batch
from phylograft.engine.batch.processes import on_processes
from phylograft.engine.batch.records import read_record, why_outdated
from phylograft.engine.batch.settings import BatchSettings, FamilySettings
from phylograft.engine.batch.working import Order, Report
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.files import PathLike, make_folder
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.wording import listed
from phylograft.engine.project.locking import Claim, stamp_of

RUNNING = "Running the families"
_SAVE_SECONDS = 5.0  # between two updates of the table on the disk
_USUAL_METHOD, _USUAL_RUN = FamilySettings(), BatchSettings()


def run_batch(
    manifest: PathLike,
    out: PathLike,
    method: FamilySettings = _USUAL_METHOD,
    settings: BatchSettings = _USUAL_RUN,
    stop: Event | None = None,
) -> Job[Batch]:
    """Batches are the `Batch` as it stands before any family is run, and then each family's new `Standing`.

    A family that fails raises nothing: its standing says why. A stop drops the families that are under way.
    """
    stop, folder = stop or Event(), Path(out).absolute()
    families, batch = _started(Path(manifest).absolute(), folder, method)
    with _claimed(make_folder(folder)):
        workshop = open_workshop(folder)
        try:
            batch = yield from _planned(families, batch, settings.force, stop)
            if not stop.is_set():
                batch = yield from _run(families, batch, workshop, settings, stop)
        finally:
            clear_workshop(folder)
    yield Update("Done", result=batch)


def plan_batch(
    manifest: PathLike,
    out: PathLike,
    method: FamilySettings = _USUAL_METHOD,
    settings: BatchSettings = _USUAL_RUN,
    stop: Event | None = None,
) -> Job[Batch]:
    """Runs no family. Those that `run_batch` would run are WAITING, with the reason."""
    families, batch = _started(Path(manifest).absolute(), Path(out).absolute(), method)
    batch = yield from _planned(families, batch, settings.force, stop or Event())
    yield Update("Done", result=batch)


def _started(manifest: Path, out: Path, method: FamilySettings) -> tuple[list[Family], Batch]:
    families, notices = read_families(manifest, method)
    if (out / INDEX_FILE).exists():
        names = {family.name for family in families}
        earlier = [one.name for one in read_index(out).families if one.name not in names]
        if gone := [name for name in earlier if folder_of(out, name).exists()]:
            notices.append(Notice(f"No longer listed, and left as they are: {listed(gone)}.", manifest.name))
    elif (out / TABLE_FILE).exists() and not (out / TABLE_FILE).read_bytes().startswith(b"family\tjob\tstate\t"):
        problem = "This file would be replaced by the table of results."
        raise PhylograftError(problem, file=out / TABLE_FILE, remedy="Choose another --out.")
    standings = tuple(Standing(family.name, family.job, WAITING) for family in families)
    return families, Batch(out, manifest, method, standings, tuple(notices))


@contextmanager
def _claimed(out: Path) -> Iterator[None]:
    claim = Claim(out / INDEX_FILE)
    if not claim.take():
        raise PhylograftError("Another batch is writing here.", file=out, remedy="Wait for it to end, or stop it.")
    try:
        yield
    finally:
        claim.release()


def _planned(families: list[Family], batch: Batch, force: bool, stop: Event) -> Generator[Update[Any], None, Batch]:
    standings = list(batch.families)
    for index, family in enumerate(families):
        if stop.is_set():
            break
        if index % 50 == 0:
            yield Update("Looking for what has changed", index, len(families))
        standings[index] = _standing(family, batch.folder, force)
    return replace(batch, families=tuple(standings))


def _standing(family: Family, out: Path, force: bool) -> Standing:
    folder, state, reason = folder_of(out, family.name), FAILED, family.problem
    if not reason:
        record = read_record(folder)
        reason = why_outdated(family, folder, record)
        state = WAITING if reason else DONE
        try:
            if reason:
                check_replaceable(family, folder, record, force)
        except PhylograftError as error:
            state, reason = FAILED, str(error)
    found = refreshed(out, Standing(family.name, family.job, state, reason))
    if state == DONE and found.state == FAILED and force:  # its project is damaged
        return found._replace(state=WAITING)
    return found if state == DONE else found._replace(state=state, reason=reason)


def _run(
    families: list[Family], batch: Batch, workshop: Path, settings: BatchSettings, stop: Event
) -> Generator[Update[Any], None, Batch]:
    standings, ran, done = {one.name: one for one in batch.families}, 0, 0
    waiting = [family for family in families if standings[family.name].state == WAITING]
    # The largest go first, so that none is left to run alone at the end.
    waiting.sort(key=lambda family: -sum((stamp_of(one.path) or [0])[-1] for one in family.inputs))
    orders = [Order(family, str(workshop)) for family in waiting]
    save_batch(batch)
    yield Update(RUNNING if orders else "", 0, len(orders), batch)
    if not orders:
        return batch

    workers = on_cluster(orders, settings.scheduler) if settings.scheduler else on_processes(orders, settings.workers)
    stage, next_save = RUNNING, monotonic() + _SAVE_SECONDS
    try:
        with closing(workers):
            for news in workers:
                if isinstance(news, tuple):
                    order, report = news
                    one = _taken_in(
                        order.family, report, standings[order.family.name], batch.folder, workshop, settings
                    )
                    standings[one.name], ran, done, stage = one, ran + (one.state == DONE), done + 1, RUNNING
                    yield Update(stage, done, len(orders), one)
                elif news is not None and stage != (stage := news or RUNNING):
                    yield Update(stage, done, len(orders))
                if stop.is_set():
                    break
                if (now := monotonic()) > next_save:
                    save_batch(replace(batch, families=tuple(standings.values())))
                    next_save = now + max(_SAVE_SECONDS, 50 * (monotonic() - now))
    finally:
        batch = replace(batch, families=tuple(standings.values()), ran=ran)
        save_batch(batch)
    return batch


def _taken_in(
    family: Family, report: Report, before: Standing, out: Path, workshop: Path, settings: BatchSettings
) -> Standing:
    if report.record is None:
        return before._replace(state=FAILED, reason=report.problem)
    folder = folder_of(out, family.name)
    try:
        earlier = read_record(folder)
        check_replaceable(family, folder, earlier, settings.force)  # somebody may have worked on it meanwhile
        publish(workshop / report.folder, folder, earlier)
    except PhylograftError as error:
        return before._replace(state=FAILED, reason=str(error))
    return before._replace(state=DONE, reason="", record=report.record)
