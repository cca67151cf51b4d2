"""Joins a job's result with what the user changed while it ran."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any


def merged(before: Any, by_job: Any, by_user: Any) -> Any:
    """Field by field, and entry by entry; where both changed the same thing, the job has the last word."""
    if by_user is before or by_job is by_user:
        return by_job
    if by_job is before:
        return by_user
    versions = (before, by_job, by_user)
    if all(isinstance(each, Mapping) for each in versions):
        joined = dict(by_job)
        for key in before.keys() - by_user.keys():
            joined.pop(key, None)
        joined.update(
            (key, merged(before.get(key), by_job.get(key), value))
            for key, value in by_user.items()
            if value is not before.get(key)
        )
        return {key: value for key, value in joined.items() if value is not None}
    if is_dataclass(by_job) and not isinstance(by_job, type) and type(before) is type(by_job) is type(by_user):
        names = [item.name for item in fields(by_job)]
        return replace(by_job, **{name: merged(*(getattr(each, name) for each in versions)) for name in names})
    return by_job
