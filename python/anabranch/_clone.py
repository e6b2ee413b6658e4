"""Copies a store between places."""

from __future__ import annotations

from dataclasses import dataclass

from anabranch._library import native
from anabranch._store import Where, _location


@dataclass(frozen=True)
class CloneReport:
    """What one clone sent."""

    commits: int
    files: int
    bytes: int
    branches: dict[str, str]
    """Those made or moved, with their new heads."""
    tags: dict[str, str]
    ahead: list[str]
    """Branches left alone, since the target has all their commits and more."""


def clone(
    source: Where, target: Where, *, branch: str | None = None, as_name: str | None = None, progress: bool = True
) -> CloneReport:
    """Copies a store and its history, with the same commit ids, to an empty place or to another copy of that store.

    It sends only what the target lacks, and moves a branch only forward. For a branch that has diverged, it copies the
    rest and raises ConflictError: bring that `branch` in under another name, `as_name`, and merge it.
    """
    options = native.StoreOptions(progress=progress)
    commits, files, size, branches, tags, ahead = native.clone(
        _location(source), _location(target), branch, as_name, options
    )
    return CloneReport(commits, files, size, dict(branches), dict(tags), ahead)
