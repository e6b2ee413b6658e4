"""Fixtures for every kind of place. The servers are the tests' own, on loopback, with dummy keys."""

import logging
import os
import socket
import uuid
from dataclasses import dataclass

import lakefs_server
import pytest
from servers import Proxy, Server, forwarding_to

S3_KEY, S3_SECRET = "dummy-s3-key", "dummy/s3+secret"
REAL_LAKEFS = os.environ.get("ANABRANCH_TEST_LAKEFS") if os.environ.get("LAKECTL_SERVER_ENDPOINT_URL") else None
REAL_LAKECTL = {name: value for name, value in os.environ.items() if name.startswith("LAKECTL_")}


@dataclass
class Remote:
    url: str
    proxy: Proxy
    endpoint: str


@pytest.fixture(scope="session")
def closed_endpoint():
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


@pytest.fixture(autouse=True)
def no_outside_services(monkeypatch, tmp_path_factory, closed_endpoint):
    """Hides the user's keys, servers and cache from every test."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "LAKECTL_", "ANABRANCH_CACHE_")):
            monkeypatch.delenv(name)
    private = tmp_path_factory.getbasetemp() / uuid.uuid4().hex
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "LAKECTL_CONFIG_FILE", "ANABRANCH_CACHE_DIR"):
        monkeypatch.setenv(name, str(private / name))
    for name in ("AWS_ENDPOINT_URL", "LAKECTL_SERVER_ENDPOINT_URL"):
        monkeypatch.setenv(name, closed_endpoint)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="session")
def moto():
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def boto(moto):
    import boto3

    return boto3.client("s3", "us-east-1", endpoint_url=moto, aws_access_key_id=S3_KEY, aws_secret_access_key=S3_SECRET)


@pytest.fixture
def bucket(boto):
    name = f"bucket-{uuid.uuid4().hex}"
    boto.create_bucket(Bucket=name)
    return name


@pytest.fixture
def s3(moto, bucket, monkeypatch):
    proxy = Proxy(forwarding_to(moto))
    with Server(proxy) as server:
        monkeypatch.setenv("AWS_ENDPOINT_URL", server.url)
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", S3_KEY)
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", S3_SECRET)
        yield Remote(f"s3://{bucket}/graph", proxy, server.url)


@pytest.fixture
def lakefs(monkeypatch):
    proxy = Proxy(lakefs_server.LakeFS())
    with Server(proxy) as server:
        monkeypatch.setenv("LAKECTL_SERVER_ENDPOINT_URL", server.url)
        monkeypatch.setenv("LAKECTL_CREDENTIALS_ACCESS_KEY_ID", lakefs_server.KEY)
        monkeypatch.setenv("LAKECTL_CREDENTIALS_SECRET_ACCESS_KEY", lakefs_server.SECRET)
        yield Remote("lakefs://graphs/main/graph", proxy, server.url)


@pytest.fixture(params=["s3", "lakefs"])
def remote(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["folder", "sqlite", "s3", "lakefs"])
def where(request, tmp_path, monkeypatch):
    """An empty place. ANABRANCH_TEST_LAKEFS=lakefs://repo/branch puts those of lakeFS on a real server."""
    if request.param == "lakefs" and REAL_LAKEFS:
        for name, value in REAL_LAKECTL.items():
            monkeypatch.setenv(name, value)
        return f"{REAL_LAKEFS}/{uuid.uuid4().hex}"
    if request.param in ("s3", "lakefs"):
        return request.getfixturevalue(request.param).url
    return str(tmp_path / ("place" if request.param == "folder" else "place.db"))
