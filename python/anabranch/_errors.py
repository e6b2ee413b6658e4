"""What Anabranch raises and warns of."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from anabranch._results import Conflict


class Error(Exception):
    """The base of every error. An attribute that does not apply is None."""

    file: str | None = None
    line: int | None = None
    """From 1: a line of a statement or a file, or the number of a record."""
    column: int | str | None = None
    """In a statement, the character from 1. In records and files, the column's name if it is known."""
    value: str | None = None
    category: str | None = None
    """openCypher's error type, such as "SyntaxError"."""
    code: str | None = None
    """openCypher's error detail, such as "UndefinedVariable"."""


class QueryError(Error):
    """A statement is malformed, or failed while it ran."""


class SchemaError(Error):
    """A table or column is unknown, or DDL does not fit the schema."""


class ConstraintError(Error):
    """A write would break a key, a NOT NULL or an edge's endpoints."""


class InputError(Error):
    """A record, file or argument is malformed."""


class RefError(Error):
    """A ref is unknown, ambiguous, taken or expired."""


class ConflictError(Error):
    """A transaction cannot be ordered after another writer's commit. Run it again."""


class MergeConflictError(Error):
    """A merge or revert has unsettled conflicts. The target is unchanged."""

    conflicts: Sequence[Conflict] = ()


class LimitError(Error):
    """Time, memory or a stated limit ran out."""


class StorageError(Error):
    """The backend failed, and nothing was committed."""


class OutcomeUnknownError(Error):
    """The backend failed, and the commit may exist."""


class CorruptionError(Error):
    """Stored bytes are damaged or missing."""


class CancelledError(Error):
    """The work was called off."""


class InternalError(Error):
    """A bug in Anabranch."""


class AnabranchWarning(UserWarning):
    """Something that is allowed but is probably a mistake, such as a label that the graph lacks."""
