"""Read-only arrays, which let immutable values be shared between threads and undo steps."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


def read_only(values: ArrayLike, dtype: DTypeLike | None = None) -> np.ndarray:
    """A contiguous view that cannot be written; copied only if the layout or dtype demands it."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def freeze_fields(instance: object, **dtypes: DTypeLike) -> None:
    """Makes the named fields of a frozen dataclass read-only arrays of the given types."""
    for name, dtype in dtypes.items():
        object.__setattr__(instance, name, read_only(getattr(instance, name), dtype))


def offsets(lengths: ArrayLike) -> np.ndarray:
    """Where each of several pieces starts when they are laid end to end; the last entry is the total."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def inverse(ids: np.ndarray) -> np.ndarray:
    """The table that gives each identifier's index in IDS, and -1 for those that are not there."""
    table = np.full(int(ids.max(initial=-1)) + 1, -1, np.int32)
    table[ids] = np.arange(len(ids))
    return read_only(table)


def runs_of(mask: np.ndarray) -> np.ndarray:
    """int [run, 2]: the start and the end of each run of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)
