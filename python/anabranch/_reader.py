"""The reader of a running query."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyarrow

from anabranch._errors import InputError

if TYPE_CHECKING:
    from anabranch._native import Stream


class _Messages:
    """A file that holds a stream in Arrow's IPC format, made a batch at a time as it is read."""

    closed = False

    def __init__(self, stream: Stream) -> None:
        self._stream: Stream | None = stream
        self._unread = pyarrow.schema(stream).serialize()

    def read_buffer(self, size: int) -> pyarrow.Buffer:
        stream = self._stream
        if stream is None:
            raise InputError("this stream is closed")
        if size and not self._unread.size and (batch := stream.next()) is not None:
            self._unread = pyarrow.record_batch(batch).serialize()
        piece, self._unread = self._unread[:size], self._unread[size:]
        return piece

    read = read_buffer

    def close(self) -> None:
        self._stream = None


class QueryReader(pyarrow.ipc.RecordBatchStreamReader):  # type: ignore[misc]
    """A RecordBatchReader whose `close` stops the query, and whose errors keep their class.

    pyarrow's reader of a C stream loses the class, and its reader of an iterator ignores `close`. This is the one kind
    that can be subclassed, at the price of copying each batch once.
    """

    def __init__(self, stream: Stream) -> None:
        self._messages = _Messages(stream)
        super().__init__(pyarrow.PythonFile(self._messages, mode="r"))

    def close(self) -> None:
        self._messages.close()
