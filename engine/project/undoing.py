"""An earlier state as its difference from a later one, so that a long history of a large project stays small."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

Restorer = Callable[[Any], Any]  # makes the earlier value from the later

_SMALL = 256  # items; up to this, a value is kept whole
_ABSENT = object()


def restorer(earlier: Any, later: Any) -> Restorer:
    """What it returns holds on to only those parts of EARLIER that LATER lacks."""
    if earlier is later:
        return lambda value: value
    if type(earlier) is type(later):
        if is_dataclass(earlier):
            return _of_fields(earlier, later)
        if isinstance(earlier, dict) and len(earlier) > _SMALL:
            return _of_items(earlier, later)
        if isinstance(earlier, np.ndarray) and earlier.ndim == 2 and earlier.shape == later.shape:
            return _of_rows(earlier, later)
    return lambda _: earlier


def _of_fields(earlier: Any, later: Any) -> Restorer:
    pairs = {item.name: (getattr(earlier, item.name), getattr(later, item.name)) for item in fields(earlier)}
    parts = {name: restorer(*pair) for name, pair in pairs.items() if pair[0] is not pair[1]}
    return lambda value: replace(value, **{name: part(getattr(value, name)) for name, part in parts.items()})


def _of_items(earlier: dict[Any, Any], later: dict[Any, Any]) -> Restorer:
    changed = {key: item for key, item in earlier.items() if later.get(key, _ABSENT) is not item}
    added = later.keys() - earlier.keys()
    keys = list(earlier)
    order = None if keys == [key for key in later if key not in added] else keys

    def restore(value: dict[Any, Any]) -> dict[Any, Any]:
        items = value | changed
        for key in added:
            del items[key]
        return items if order is None else {key: items[key] for key in order}

    return restore


def _of_rows(earlier: np.ndarray, later: np.ndarray) -> Restorer:
    rows = [row for row in range(len(earlier)) if earlier[row].tobytes() != later[row].tobytes()]
    kept = earlier[rows]

    def restore(value: np.ndarray) -> np.ndarray:
        restored = value.copy()
        restored[rows] = kept
        return restored

    return restore
