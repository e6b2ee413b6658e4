"""Anabranch: an embedded graph database in which every write is a commit."""

from typing import TYPE_CHECKING

from anabranch import _extras
from anabranch._backends import LakeFSBackend, S3Backend, SqliteBackend
from anabranch._clone import CloneReport, clone
from anabranch._errors import (
    AnabranchWarning,
    CancelledError,
    ConflictError,
    ConstraintError,
    CorruptionError,
    Error,
    InputError,
    InternalError,
    LimitError,
    MergeConflictError,
    OutcomeUnknownError,
    QueryError,
    RefError,
    SchemaError,
    StorageError,
)
from anabranch._library import native as _extension
from anabranch._notebook import Page
from anabranch._numpy import to_numpy
from anabranch._results import (
    Adjacency,
    Commit,
    Conflict,
    Diff,
    ExpiryReport,
    Info,
    MergeResult,
    Partition,
    Result,
    RowChange,
    TableDiff,
    TableInfo,
    VerifyReport,
)
from anabranch._store import Backend, GraphStore, LocalBackend, MemoryBackend, Transaction, open
from anabranch._values import Duration, Edge, Node, Path

__version__: str = _extension.version()

__all__ = [
    "Adjacency",
    "AnabranchWarning",
    "Backend",
    "CancelledError",
    "CloneReport",
    "Commit",
    "Conflict",
    "ConflictError",
    "ConstraintError",
    "CorruptionError",
    "Diff",
    "Duration",
    "Edge",
    "Error",
    "ExpiryReport",
    "GraphStore",
    "Info",
    "InputError",
    "InternalError",
    "LakeFSBackend",
    "LimitError",
    "LocalBackend",
    "MemoryBackend",
    "MergeConflictError",
    "MergeResult",
    "Node",
    "OutcomeUnknownError",
    "Page",
    "Partition",
    "Path",
    "QueryError",
    "RefError",
    "Result",
    "RowChange",
    "S3Backend",
    "SchemaError",
    "SqliteBackend",
    "StorageError",
    "TableDiff",
    "TableInfo",
    "Transaction",
    "VerifyReport",
    "clone",
    "open",
    "to_numpy",
]

if TYPE_CHECKING:
    from anabranch import spark as spark
else:

    def __getattr__(name):
        # So that `anabranch.spark` works after `import anabranch`, and costs nothing until then.
        if name != "spark":
            raise AttributeError(f"module 'anabranch' has no attribute {name!r}")
        _extras.require("pyspark", "spark")
        return _extras.require("anabranch.spark", "spark")


# Tracebacks and pickles then use the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
