"""The one error that a user sees, and the notice that reports a repair."""

from dataclasses import dataclass
from os import PathLike

from phylograft.engine.core.version import VERSION


class PhylograftError(Exception):
    """Something that the user can put right: what is wrong, in which file and where, and what to do."""

    def __init__(self, problem: str, *, file: str | PathLike[str] = "", place: str = "", remedy: str = "") -> None:
        super().__init__(problem)
        self.problem = problem
        self.file = str(file)
        self.place = place
        self.remedy = remedy

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        message = f"{where}: {self.problem}" if where else self.problem
        return (message + ("" if message.endswith("\n") else " ") + self.remedy).rstrip()


def as_users_error(error: BaseException) -> PhylograftError | None:
    """What to tell the user of an exception that has ended some work; None if the fault is ours."""
    if isinstance(error, MemoryError):
        remedy = "Close other programs, split the input, or use a computer that has more."
        return PhylograftError("There is not enough memory.", remedy=remedy)
    if isinstance(error, OSError):
        return PhylograftError(f"{error.strerror or error}.", file=error.filename or "")
    return error if isinstance(error, PhylograftError) else None


def own_fault(error: BaseException) -> str:
    return f"Phylograft {VERSION} failed by a fault of its own ({type(error).__name__}: {error})."


@dataclass(frozen=True, slots=True)
class Notice:
    """A repair or an assumption, told to the user because none may be silent."""

    text: str
    file: str = ""

    def __str__(self) -> str:
        return f"{self.file}: {self.text}" if self.file else self.text
