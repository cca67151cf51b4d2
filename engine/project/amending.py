"""A large mapping with a few changes, so that an edit of one row costs the same however many there are."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

Value = TypeVar("Value")

_SMALL = 500  # entries; fewer are simply copied, and more replacements than this are merged in


class Amended(Mapping[int, Value]):
    """BASE with CHANGES, as `base | changes` would have it."""

    def __init__(self, base: dict[int, Value], changes: dict[int, Value]) -> None:
        self.base, self.changes = base, changes
        self._added = len(changes) - sum(map(base.__contains__, changes))

    def __getitem__(self, key: int) -> Value:
        return self.changes[key] if key in self.changes else self.base[key]

    def __iter__(self) -> Iterator[int]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.base) + self._added

    def keys(self) -> Any:
        return (self.base | self.changes if self._added else self.base).keys()

    def values(self) -> Any:
        return (self.base | self.changes).values()

    def items(self) -> Any:
        return (self.base | self.changes).items()


def _parts(mapping: Mapping[int, Value]) -> tuple[dict[int, Value], dict[int, Value]]:
    if isinstance(mapping, Amended):
        return mapping.base, mapping.changes
    return mapping if isinstance(mapping, dict) else dict(mapping), {}


def amended(mapping: Mapping[int, Value], changes: dict[int, Value]) -> Mapping[int, Value]:
    base, earlier = _parts(mapping)
    changes = earlier | changes
    return Amended(base, changes) if len(changes) <= _SMALL < len(base) else base | changes


def changed_keys(before: Mapping[int, Value], after: Mapping[int, Value]) -> set[int]:
    """Those that have come, gone, or got another object as their value."""
    (old_base, old), (new_base, new) = _parts(before), _parts(after)
    if old_base is new_base:
        return {key for key in old.keys() | new.keys() if before.get(key) is not after.get(key)}
    changed = {key for key, value in after.items() if old.get(key, old_base.get(key)) is not value}
    return changed | (before.keys() - after.keys())
