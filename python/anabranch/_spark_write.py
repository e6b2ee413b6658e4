"""Spark's writer: each task stages a Parquet file, and the driver loads them all as one commit."""

from __future__ import annotations

import contextlib
import os
import tempfile
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow
import pyarrow.fs
import pyarrow.parquet
from pyspark.sql.datasource import DataSourceArrowWriter, WriterCommitMessage

from anabranch._errors import InputError, SchemaError
from anabranch._library import native
from anabranch._spark_options import Options


@dataclass
class Staged(WriterCommitMessage):
    name: str


def _staging_root(options: Options) -> str:
    if given := options.get("staging"):
        return given if "://" in given else os.path.abspath(given)
    if options.is_remote:
        raise InputError('a write to a remote store needs .option("staging", FOLDER_OR_URL), which all tasks can reach')
    return options.where if os.path.isdir(options.where) else os.path.dirname(options.where)


class TableWriter(DataSourceArrowWriter):
    def __init__(self, options: Options, schema: pyarrow.Schema, overwrite: bool) -> None:
        for name in ("ref", "from_ref"):
            if options.get(name):
                raise InputError(f'a write goes to the head of a branch, so it takes "branch" and not "{name}"')
        self._options, self._schema, self._overwrite = options, schema, overwrite
        self._folder = f"{_staging_root(options).rstrip('/')}/_spark-{uuid.uuid4().hex}"
        with options.open() as store:
            table = options.find_table(store)
            if table is None and not (options.get("key") or options.get("src") or options.get("src_table")):
                hint = native.suggestion(options.table, [known.name for known in store.info().tables])
                raise SchemaError(f"there is no table {options.table!r}{hint or '; to create it, name its key'}")
        self._is_edge = table.is_edge if table else not options.get("key")

    def _staging(self) -> tuple[pyarrow.fs.FileSystem, str]:
        if "://" not in self._folder:
            return pyarrow.fs.LocalFileSystem(), self._folder
        files, folder = pyarrow.fs.FileSystem.from_uri(self._folder)
        return files, folder

    def write(self, iterator: Iterator[pyarrow.RecordBatch]) -> Staged:
        # Each attempt has its own file, and only those that Spark reports as done are loaded.
        name = f"{uuid.uuid4().hex}.parquet"
        files, folder = self._staging()
        files.create_dir(folder)
        try:
            with pyarrow.parquet.ParquetWriter(f"{folder}/{name}", self._schema, filesystem=files) as writer:
                for batch in iterator:
                    writer.write_batch(batch.cast(self._schema))
        except BaseException:
            with contextlib.suppress(OSError):
                files.delete_file(f"{folder}/{name}")
            raise
        return Staged(name)

    def commit(self, messages: list[WriterCommitMessage | None]) -> None:
        files, folder = self._staging()
        try:
            with tempfile.TemporaryDirectory() as chosen:
                pyarrow.parquet.write_table(self._schema.empty_table(), f"{chosen}/0.parquet")
                # In the order of the partitions, since the last row for a key wins.
                for index, message in enumerate(messages):
                    assert isinstance(message, Staged)
                    staged, path = f"{folder}/{message.name}", f"{chosen}/1-{index:09}.parquet"
                    if files.get_file_info(staged).type != pyarrow.fs.FileType.File:
                        raise InputError(f'the driver cannot see {staged}; set "staging" to a place that all share')
                    if isinstance(files, pyarrow.fs.LocalFileSystem):
                        os.symlink(staged, path)
                    else:
                        pyarrow.fs.copy_files(staged, path, source_filesystem=files)
                self._load(chosen)
        finally:
            self.abort(messages)

    def _load(self, folder: str) -> None:
        options = self._options
        how: dict[str, Any] = {"replace": self._overwrite, "prune": self._overwrite, "allow_empty": True}
        texts = ["message", "author", "unknown_columns"]
        texts += ["on_missing", "edge_key", "src_table", "dst_table"] if self._is_edge else []
        how |= {name: options.get(name) for name in texts if options.get(name)}
        lists = ("src", "dst") if self._is_edge else ("key",)
        how |= {name: options.names(name) for name in lists if options.get(name)}
        with options.open(read_only=False) as store:
            (store.upsert_edges_from if self._is_edge else store.upsert_nodes_from)(options.table, folder, **how)

    def abort(self, messages: list[WriterCommitMessage | None]) -> None:
        files, folder = self._staging()
        # Files that stay do no harm, and must not turn a commit into a failed job.
        with contextlib.suppress(OSError):
            files.delete_dir(folder)
