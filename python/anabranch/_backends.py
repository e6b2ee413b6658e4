"""The places beyond folders and memory: one file, S3 and lakeFS."""

from __future__ import annotations

import os
from typing import TypedDict, Unpack

from anabranch._arguments import PathName
from anabranch._errors import InputError
from anabranch._library import native
from anabranch._store import Backend


class RemoteOptions(TypedDict, total=False):
    endpoint_url: str | None
    access_key_id: str | None
    secret_access_key: str | None
    ca_bundle: PathName | None
    max_attempts: int | None
    timeout: float | None
    cache_dir: PathName | None
    cache_bytes: int | None


def _remote_options(options: RemoteOptions) -> native.RemoteOptions:
    known = list(RemoteOptions.__annotations__)
    for name, value in options.items():
        if name not in known:
            raise InputError(f"a backend has no option {name!r}{native.suggestion(name, known)}")
        if (
            name in ("max_attempts", "cache_bytes")
            and value is not None
            and not (isinstance(value, int) and value >= 0)
        ):
            raise InputError(f"{name} must be a whole number that is not negative, not {value!r}")
    ca_bundle, cache_dir = options.get("ca_bundle"), options.get("cache_dir")
    return native.RemoteOptions(
        endpoint_url=options.get("endpoint_url"),
        access_key_id=options.get("access_key_id"),
        secret_access_key=options.get("secret_access_key"),
        ca_bundle=None if ca_bundle is None else os.fsencode(ca_bundle),
        max_attempts=options.get("max_attempts"),
        timeout=options.get("timeout"),
        cache_dir=None if cache_dir is None else os.fsencode(cache_dir),
        cache_bytes=options.get("cache_bytes"),
    )


def _url(scheme: str, place: str, *rest: str) -> str:
    return "/".join([place if "://" in place else f"{scheme}://{place}", *filter(None, rest)])


class SqliteBackend(Backend):
    """One SQLite file, whatever its name."""

    def __init__(self, path: PathName) -> None:
        self.path = os.fspath(path)
        self._location = native.sqlite_location(os.fsencode(path))

    def __repr__(self) -> str:
        return f"SqliteBackend({self.path!r})"


class S3Backend(Backend):
    """A prefix of a bucket: `S3Backend("s3://bucket/prefix")` or `S3Backend("bucket", "prefix")`.

    What is left out comes from the standard AWS variables and profile files.
    """

    def __init__(
        self,
        bucket: str,
        prefix: str = "",
        *,
        region: str | None = None,
        profile: str | None = None,
        session_token: str | None = None,
        anonymous: bool = False,
        **options: Unpack[RemoteOptions],
    ) -> None:
        self.url = _url("s3", bucket, prefix)
        remote = _remote_options(options)
        self._location = native.s3_location(self.url, remote, region, profile, session_token, anonymous)

    def __repr__(self) -> str:
        return f"S3Backend({self.url!r})"


class LakeFSBackend(Backend):
    """A prefix of a ref: `LakeFSBackend("lakefs://repo/main/prefix")` or `LakeFSBackend("repo", "main", "prefix")`.

    What is left out comes from lakectl's variables and file.
    """

    def __init__(self, repository: str, ref: str = "", prefix: str = "", **options: Unpack[RemoteOptions]) -> None:
        self.url = _url("lakefs", repository, ref or ("" if "/" in repository else "main"), prefix)
        self._location = native.lakefs_location(self.url, _remote_options(options))

    def __repr__(self) -> str:
        return f"LakeFSBackend({self.url!r})"
