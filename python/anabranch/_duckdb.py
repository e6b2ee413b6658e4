"""Unpacks a DuckDB file of `nodes_*` and `edges_*` tables into Parquet files that the icebug reader takes.

The command line runs this module, as `python -m anabranch._duckdb DATABASE FOLDER`.
"""

from __future__ import annotations

import importlib
import os
import re
import sys

from anabranch._errors import InputError


def unpack(database: str, folder: str) -> None:
    try:
        duckdb = importlib.import_module("duckdb")
    except ImportError as error:
        raise InputError("reading a DuckDB file needs its package: pip install 'anabranch[duckdb]'") from error
    if not os.path.isfile(database):
        raise InputError(f"{database}: no such file")
    try:
        with duckdb.connect(os.path.abspath(database), read_only=True) as connection:
            tables = [name for (name,) in connection.sql("SHOW TABLES").fetchall()]
            matches = [found for name in tables if (found := re.fullmatch(r"(?is)(nodes|edges)(?:_(.+))?", name))]
            if not matches:
                raise InputError(f"{database} has no table named nodes, edges, nodes_* or edges_*")
            for found in matches:
                if re.search(r"[/\0]", found[0]):
                    raise InputError(f"{database}: the table {found[0]!r} cannot be named as a file; rename it")
                quoted = found[0].replace('"', '""')
                path = os.path.join(folder, f"{found[1].lower()}_{found[2] or found[1]}.parquet")
                connection.sql(f'FROM "{quoted}"').write_parquet(path)
    except duckdb.Error as error:
        raise InputError(f"{database}: {error}") from error


if __name__ == "__main__":
    try:
        unpack(*sys.argv[1:])
    except InputError as failure:
        sys.exit(str(failure))
