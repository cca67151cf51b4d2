"""The errors that each kind of sequencer makes, beyond those that its qualities state."""

from typing import NamedTuple


class Platform(NamedTuple):
    quality: int  # assumed where a read has none; 0 to trust it fully
    homopolymers: bool = False  # it miscounts runs of one base
    extra: float = 0.0  # the chance that any one base is not really there
    missed: float = 0.0  # the chance, at each base, that one was left out

    @property
    def makes_indels(self) -> bool:
        return self.homopolymers or self.extra > 0


PLATFORMS = {
    "none": Platform(0),
    "illumina": Platform(25),
    "454": Platform(25, homopolymers=True, missed=0.004),
    "iontorrent": Platform(22, homopolymers=True, extra=0.004, missed=0.006),
    "pacbio": Platform(17, homopolymers=True, extra=0.05, missed=0.025),
    "nanopore": Platform(14, homopolymers=True, extra=0.02, missed=0.035),
}
