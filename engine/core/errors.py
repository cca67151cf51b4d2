"""The one error that a user sees, and the notice that reports a repair."""

from dataclasses import dataclass
from os import PathLike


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


@dataclass(frozen=True, slots=True)
class Notice:
    """A repair or an assumption, told to the user because none may be silent."""

    text: str
    file: str = ""

    def __str__(self) -> str:
        return f"{self.file}: {self.text}" if self.file else self.text
