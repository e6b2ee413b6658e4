"""What holds for both S3 and lakeFS."""

import random
import re
import ssl
import subprocess
import threading
import time

import pytest
from servers import Reply, Server

import anabranch
from anabranch import GraphStore

PEOPLE = """
    CREATE NODE TABLE Person(id INT64 PRIMARY KEY, name STRING);
    CREATE REL TABLE KNOWS(FROM Person TO Person);
"""
COUNT = "MERGE (c:Counter) SET c.n = coalesce(c.n, 0) + 1"


def backend(remote, **options):
    return (anabranch.S3Backend if remote.url.startswith("s3") else anabranch.LakeFSBackend)(remote.url, **options)


def people(store):
    return store.execute("MATCH (p:Person) RETURN count(p.name) AS n")[0]["n"]


def compacted(where, count=40):
    store = GraphStore.create(where, PEOPLE, chunk_size=4)
    store.upsert_nodes("Person", [{"id": key, "name": f"p{key}"} for key in range(count)])
    store.compact()
    return store


def after_applying(reply):
    return lambda request, service: (service(request), reply)[1]


def cut(request, service):
    reply = service(request)
    reply.is_cut = True
    return reply


def short_page(request, service):
    request.target = re.sub(r"(max-keys|amount)=\d\d+", r"\1=2", request.target)
    return service(request)


FAULTS = {
    "409": lambda request, service: Reply(409) if request.is_commit else service(request),
    "429": lambda request, service: Reply(429),
    "500": lambda request, service: Reply(500),
    "503": lambda request, service: Reply(503),
    "500 after the write": after_applying(Reply(500)),
    "dropped before the write": lambda request, service: None,
    "dropped after the write": after_applying(None),
    "cut body": cut,
}


@pytest.mark.parametrize("rival_follows", [False, True])
def test_each_fault_at_the_commit_leaves_it_there_once(remote, rival_follows):
    store = GraphStore.create(remote.url)
    rival = GraphStore(remote.url)
    for fault in FAULTS.values():

        def once(request, service, fault=fault):
            if not request.is_commit:
                return service(request)
            remote.proxy.fault = None
            reply = fault(request, service)
            if rival_follows:
                rival.execute(COUNT)
            return reply

        remote.proxy.fault = once
        store.execute(COUNT)
    expected = len(FAULTS) * (1 + rival_follows)
    fresh = GraphStore(remote.url)
    assert (fresh.execute("MATCH (c) RETURN c.n"), len(fresh.snapshots())) == ([{"c.n": expected}], expected + 1)


def test_through_random_faults_no_commit_is_lost_or_doubled(remote):
    dice = random.Random(1)

    def faulty(request, service):
        fault = dice.choice([*FAULTS.values()]) if dice.random() < 0.15 else short_page
        return fault(request, service)

    def write(refs):
        store = GraphStore(place)
        refs.extend(store.execute(COUNT).ref for _ in range(8))

    remote.proxy.fault = faulty
    place = backend(remote, max_attempts=20)
    first = GraphStore.create(place).head
    refs = []
    writers = [threading.Thread(target=write, args=(refs,)) for _ in range(2)]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    store = GraphStore(place)
    assert sorted(commit.ref for commit in store.snapshots()) == sorted([first, *refs])
    assert store.execute("MATCH (c) RETURN c.n") == [{"c.n": 16}]
    assert store.verify().files > 2


def test_a_commit_that_arrives_late_is_not_doubled(remote):
    store = GraphStore.create(remote.url)
    held = []

    def delay(request, service):
        if request.is_commit and not held:
            return held.append(request)
        if request.is_commit:
            service(held[0])
        return service(request)

    remote.proxy.fault = delay
    store.execute(COUNT)
    assert len(GraphStore(remote.url).snapshots()) == 2


def test_a_commit_that_cannot_be_read_back_is_an_unknown_outcome(remote):
    store = GraphStore.create(backend(remote, max_attempts=2))

    def go_down(request, service):
        if request.is_commit:
            remote.proxy.fault = FAULTS["503"]
        return after_applying(None)(request, service)

    remote.proxy.fault = go_down
    with pytest.raises(anabranch.OutcomeUnknownError):
        store.execute(COUNT)
    remote.proxy.fault = None
    assert store.execute("MATCH (c) RETURN c.n") == [{"c.n": 1}]


@pytest.mark.parametrize("behaviour", ["ignores", "refuses"])
def test_a_service_without_conditions_is_read_but_never_written(remote, behaviour):
    head = GraphStore.create(remote.url).head

    def unconditional(request, service):
        had_condition = request.headers.pop("if-none-match", None)
        return Reply(501) if had_condition and behaviour == "refuses" else service(request)

    remote.proxy.fault = unconditional
    for write in (lambda: GraphStore(remote.url).execute(COUNT), lambda: GraphStore.create(remote.url + "2")):
        with pytest.raises(anabranch.StorageError, match="does not honour If-None-Match"):
            write()
    assert GraphStore(remote.url).head == head


def test_a_403_is_never_read_as_absent(remote):
    GraphStore.create(remote.url)
    for refused in ("ANABRANCH", "refs", "0000000000000000"):
        remote.proxy.fault = lambda request, service, part=refused: (
            Reply(403) if part in request.target else service(request)
        )
        remote.proxy.requests.clear()
        with pytest.raises(anabranch.StorageError, match=r"refused|forbids"):
            anabranch.open(remote.url)
        assert {request.method for request in remote.proxy.requests} == {"GET"}


def test_an_endpoint_that_is_closed_silent_or_something_else_is_named(remote, closed_endpoint):
    with pytest.raises(anabranch.StorageError, match=f"{closed_endpoint} could not be reached in 2 attempts"):
        GraphStore(backend(remote, endpoint_url=closed_endpoint, max_attempts=2))
    has_ended = threading.Event()
    remote.proxy.fault = lambda request, service: has_ended.wait() and None
    with pytest.raises(anabranch.StorageError, match=r"could not be reached \(Timeout"):
        GraphStore(backend(remote, timeout=0.1, max_attempts=1))
    has_ended.set()
    remote.proxy.fault = lambda request, service: Reply(200, b"<html>Welcome</html>")
    with pytest.raises(anabranch.StorageError, match="no reply of the expected form"):
        anabranch.open(backend(remote, max_attempts=1))


def test_tls_is_verified(remote, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    options = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *options.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with Server(remote.proxy, tls) as server:
        with pytest.raises(anabranch.StorageError, match=r"certificate .* cannot be verified"):
            anabranch.open(backend(remote, endpoint_url=server.url))
        assert remote.proxy.requests == []
        assert anabranch.open(backend(remote, endpoint_url=server.url, ca_bundle=certificate)).execute(COUNT).ref


def test_no_secret_reaches_a_message_or_an_object(remote):
    secret = "dummy/s3+secret" if remote.url.startswith("s3") else "dummy-lakefs-secret"
    compacted(remote.url, 1)
    assert not any(secret.encode() in request.body + request.target.encode() for request in remote.proxy.requests)
    echo = f"<Code>Odd</Code><Message>{secret}</Message>" if "s3" in secret else f'{{"message": "Odd {secret}"}}'
    remote.proxy.fault = lambda request, service: Reply(418, echo.encode())
    host = remote.endpoint.removeprefix("http://")
    for attempt in (
        lambda: GraphStore(remote.url),
        lambda: GraphStore(remote.url.replace("//", f"//key:{secret}@")),
        lambda: backend(remote, endpoint_url=f"http://key:{secret}@{host}"),
        lambda: backend(remote, access_key_id="key", secret_access_key=secret, max_attempts=0),
    ):
        with pytest.raises(anabranch.Error) as raised:
            attempt()
        assert "secret" not in str(raised.value)


def test_other_writers_are_seen_after_a_refresh_or_the_interval(remote):
    writer = GraphStore.create(remote.url, PEOPLE)
    manual, patient, eager = (GraphStore(remote.url, refresh_interval=seconds) for seconds in (None, 3600, 0.01))
    writer.upsert_nodes("Person", [{"id": 1, "name": "one"}])
    time.sleep(0.01)
    assert [people(store) for store in (manual, patient, eager)] == [0, 0, 1]
    assert remote.proxy.count(lambda: people(manual)) == 0
    manual.refresh()
    assert people(manual) == 1
    with pytest.raises(anabranch.InputError, match="refresh_interval"):
        GraphStore(remote.url, refresh_interval=-1)


def test_the_cache_saves_requests_and_is_neither_trusted_nor_unbounded(lakefs, tmp_path):
    def chunks_fetched(**options):
        lakefs.proxy.requests.clear()
        assert people(GraphStore(backend(lakefs, cache_dir=tmp_path, **options))) == 40
        return sum("chunks" in request.target for request in lakefs.proxy.requests)

    compacted(lakefs.url)
    (tmp_path / "notes.txt").write_text("not the cache's")
    cold = chunks_fetched()
    assert cold >= 10
    assert (chunks_fetched(), chunks_fetched(cache_bytes=0)) == (0, cold)
    for path in tmp_path.glob("*.cached"):
        path.write_bytes(path.read_bytes()[:-1] + b"?")
    assert chunks_fetched(cache_bytes=5 * 4096) == cold
    assert 0 < len(list(tmp_path.glob("*.cached"))) <= 5
    assert (tmp_path / "notes.txt").exists()


def test_verify_reads_the_service_and_not_the_cache(lakefs):
    store = compacted(lakefs.url)
    objects = lakefs.proxy.service.repositories["graphs"].staged["main"]
    key = next(key for key in objects if "chunks" in key)
    objects[key] += b"?"
    assert people(GraphStore(lakefs.url)) == 40
    with pytest.raises(anabranch.CorruptionError, match=key):
        store.verify()


def test_files_are_read_and_written_in_parallel(lakefs, tmp_path):
    compacted(tmp_path / "origin")
    for source, target in [(tmp_path / "origin", lakefs.url), (backend(lakefs, cache_bytes=0), tmp_path / "copy")]:
        together, first_four = threading.Barrier(4, timeout=60), iter(range(4))

        def meet(request, service, together=together, first_four=first_four):
            if ".parquet" in request.target and next(first_four, None) is not None:
                together.wait()
            return service(request)

        lakefs.proxy.fault = meet
        anabranch.clone(source, target)
        assert not together.broken
        assert next(first_four, None) is None
