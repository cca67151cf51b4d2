"""What a user can set about a batch, and about each of its families."""

from dataclasses import dataclass, replace
from typing import TypeVar

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.settings import Settings, setting
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.project.outputs import OutputSettings
from phylograft.engine.reads.settings import ReadOptions

EXTEND, HISTORY = "extend", "history"
PARTS: dict[str, tuple[type[Settings], ...]] = {
    EXTEND: (OpenOptions, ReadOptions, ExtendSettings, OutputSettings),
    HISTORY: (OpenOptions, HistorySettings),
}
Part = TypeVar("Part", bound=Settings)


@dataclass(frozen=True, kw_only=True)
class FamilySettings(OpenOptions, OutputSettings, HistorySettings, ReadOptions, ExtendSettings):
    """All that `extend` and `history` take. A column of the manifest that is named after one sets it for a family."""

    threads: int = setting(0, "Threads for each family; 0 shares the processors among the workers.", least=0)

    def part(self, kind: type[Part]) -> Part:
        """What has not been set takes KIND's own default: the two jobs differ in that of `end_gaps`."""
        chosen = {name: value for name, value in vars(self).items() if value != getattr(FamilySettings, name)}
        return kind.from_saved(chosen)

    def flags_for(self, job: str) -> list[str]:
        """Those that bear on the results of a job."""
        bearing = replace(self, threads=0)
        return [word for kind in PARTS[job] for word in bearing.part(kind).flags()]


@dataclass(frozen=True, kw_only=True)
class BatchSettings(Settings):
    workers: int = setting(0, "Processes on this computer; 0 for one on each processor.", least=0, most=1024)
    scheduler: str = setting("", "Run on the Dask cluster at this address, such as tcp://host:8786.")
    force: bool = setting(False, "Run a changed family again even if its project holds a curator's work.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.workers and self.scheduler:
            raise PhylograftError("A cluster brings its own workers.", remedy="Give --workers or --scheduler.")
