import datetime
import hashlib
import json
import random
import re
from urllib.parse import quote, unquote

import pytest
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from places import S3_KEY, S3_SECRET
from servers import Reply

import anabranch
from anabranch import GraphStore, S3Backend

PEOPLE = """
    CREATE NODE TABLE Person(id INT64 PRIMARY KEY, name STRING);
    CREATE REL TABLE KNOWS(FROM Person TO Person);
"""


def rename(store, key, name):
    return store.upsert_nodes("Person", [{"id": key, "name": name}])


def error(status, code, **headers):
    return lambda request, service: Reply(status, f"<Error><Code>{code}</Code></Error>".encode(), headers)


def authorization_by_botocore(request, region, token):
    """From the request's meaning, so that botocore does its own encoding and ordering."""
    unsigned = ("authorization", "accept", "content-length", "user-agent")
    headers = {name: value for name, value in request.headers.items() if name not in unsigned}
    url = f"http://{headers['host']}{quote(unquote(request.path), safe='/~')}"
    theirs = AWSRequest(request.method, url, headers, request.body, request.query)
    theirs.context["timestamp"] = headers["x-amz-date"]
    signer = S3SigV4Auth(Credentials(S3_KEY, S3_SECRET, token), "s3", region)
    signature = signer.signature(signer.string_to_sign(theirs, signer.canonical_request(theirs)), theirs)
    signer._inject_signature_to_request(theirs, signature)
    return theirs.headers["Authorization"]


def check_signatures(requests, region="us-east-1", token=None):
    assert requests
    for request in requests:
        assert request.headers["x-amz-content-sha256"] == hashlib.sha256(request.body).hexdigest()
        assert request.headers.get("x-amz-security-token") == token
        assert request.headers["authorization"] == authorization_by_botocore(request, region, token), request.target


def test_signatures_agree_with_botocore_on_generated_keys(s3, bucket):
    dice = random.Random(1)
    pieces = [*" !\"#$%&'()*+,-.:;<=>?@[\\]^_`{|}~aZ9é雪😀", "/", "//", "/../", "/./", "%2F", "%20"]
    s3.proxy.fault = lambda request, service: (
        Reply(200, b"<ListBucketResult></ListBucketResult>")
        if "list-type" in request.query
        else error(404 if request.method == "GET" else 403, "NoSuchKey")(request, service)
    )
    for _ in range(100):
        prefix = "".join(dice.choices(pieces, k=dice.randint(1, 8))) + "x"
        region, token = dice.choice(["us-east-1", "eu-west-3"]), dice.choice([None, "a/token+with=signs"])
        keys = {"access_key_id": S3_KEY, "secret_access_key": S3_SECRET, "session_token": token}
        s3.proxy.requests.clear()
        with pytest.raises(anabranch.StorageError, match="refused"):
            anabranch.open(S3Backend(bucket, prefix, region=region, **keys))
        check_signatures(s3.proxy.requests, region, token)
        assert unquote(s3.proxy.requests[-1].path).startswith(f"/{bucket}/{prefix}/")


def test_an_odd_prefix_is_taken_literally_by_every_kind_of_request(s3, boto, bucket):
    prefix = "wet cell/50% a+b&c=<d>?é#"
    boto.put_object(Bucket=bucket, Key=f"{prefix}/")
    boto.put_object(Bucket=bucket, Key=f"{prefix}-neighbour")
    store = GraphStore.create(f"s3://{bucket}/{prefix}/", PEOPLE)
    for name in ("old", "new"):
        rename(store, len(name), name)
        store.compact()
    store.delete_nodes("Person", [3])
    assert store.expire(datetime.timedelta(0)).files >= 2
    store.verify()
    keys = [item["Key"] for item in boto.list_objects_v2(Bucket=bucket)["Contents"]]
    assert [key for key in keys if not key.startswith(f"{prefix}/")] == [f"{prefix}-neighbour"]
    assert any("delete" in request.query and "content-md5" in request.headers for request in s3.proxy.requests)
    check_signatures(s3.proxy.requests)


def test_a_large_file_goes_up_in_parts_even_if_completing_it_fails(s3):
    def drop(request, service):
        service(request)
        return error(404, "NoSuchUpload")(request, service)

    faults = [error(200, "InternalError"), drop]
    is_completion = lambda request: request.method == "POST" and "uploadId" in request.query  # noqa: E731
    s3.proxy.fault = lambda request, service: (
        faults.pop(0)(request, service) if faults and is_completion(request) else service(request)
    )
    data = random.Random(1).randbytes(17 << 20)
    GraphStore.create(s3.url, "CREATE NODE TABLE File(id INT64 PRIMARY KEY, data BLOB)").upsert_nodes(
        "File", [{"id": 1, "data": data}]
    )
    assert not faults
    assert {request.query.get("partNumber") for request in s3.proxy.requests} == {None, "1", "2", "3"}
    check_signatures(s3.proxy.requests)
    assert GraphStore(S3Backend(s3.url, cache_bytes=0)).execute("MATCH (f:File) RETURN f.data AS d")[0]["d"] == data


def test_each_kind_of_failure_has_its_own_message(s3):
    with pytest.raises(anabranch.StorageError, match="there is no bucket 'absent'"):
        anabranch.open("s3://absent/graph")
    for fault, message in [
        (error(403, "InvalidAccessKeyId"), "key was refused.*does not know it"),
        (error(403, "SignatureDoesNotMatch"), "key was refused.*check its secret"),
        (error(403, "AccessDenied"), "key was refused.*list the bucket"),
        (error(403, "RequestTimeTooSkewed"), "clock"),
        (error(400, "ExpiredToken"), "new session token"),
        (
            error(301, "PermanentRedirect", **{"x-amz-bucket-region": "eu-west-1"}),
            "in the region eu-west-1, not us-west-2",
        ),
        (error(503, "SlowDown"), "503 in 2 attempts.*SlowDown"),
    ]:
        s3.proxy.fault = fault
        with pytest.raises(anabranch.StorageError, match=message):
            GraphStore(S3Backend(s3.url, region="us-west-2", max_attempts=2))


def test_with_no_region_given_the_right_one_is_found(s3):
    redirect = error(301, "PermanentRedirect", **{"x-amz-bucket-region": "eu-west-1"})
    s3.proxy.fault = lambda request, service: (
        service(request) if "/eu-west-1/" in request.headers["authorization"] else redirect(request, service)
    )
    anabranch.open(s3.url)
    check_signatures(s3.proxy.requests[1:], "eu-west-1")


def test_a_public_bucket_is_read_without_a_key(s3, boto, bucket, monkeypatch):
    head = rename(GraphStore.create(s3.url, PEOPLE), 1, "one")
    with pytest.raises(anabranch.StorageError, match="without a key was refused"):
        GraphStore(S3Backend(s3.url, anonymous=True))
    grant = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": f"arn:aws:s3:::{bucket}/*"}
    boto.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": [grant]}))
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    s3.proxy.requests.clear()
    assert GraphStore(s3.url).head == head
    assert not any("authorization" in request.headers for request in s3.proxy.requests)


def test_an_option_wins_over_a_variable_and_that_over_a_profile(s3, tmp_path, monkeypatch):
    def signed_with(**options):
        with pytest.raises(anabranch.StorageError, match="no store"):
            GraphStore(S3Backend(s3.url, **options))
        return re.search(r"Credential=(.*?)/\d+/(.*?)/", s3.proxy.requests[-1].headers["authorization"]).groups()

    (tmp_path / "config").write_text(
        "[default]\nregion = eu-west-1\ns3 =\n  region = nested\n# region = commented\n"
        "[profile work]\r\nregion=eu-west-2\r\naws_access_key_id = loses\r\n"
    )
    (tmp_path / "credentials").write_text(
        "".join(
            f"[{name}]\naws_access_key_id = {name}-key\naws_secret_access_key = x\n" for name in ("default", "work")
        )
    )
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))
    assert signed_with() == (S3_KEY, "eu-west-1")
    assert signed_with(profile="work") == ("work-key", "eu-west-2")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "eu-west-3")
    assert signed_with(access_key_id="given", secret_access_key="x") == ("given", "eu-west-3")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(anabranch.InputError, match="only half"):
        signed_with()
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert signed_with(region="eu-north-1") == ("default-key", "eu-north-1")
    monkeypatch.setenv("AWS_PROFILE", "work")
    assert signed_with()[0] == "work-key"
    for options, message in [
        ({"profile": "absent"}, "no AWS profile 'absent'"),
        ({"region": "a/b"}, "not a region"),
        ({"access_key_id": "a\r\nx: y", "secret_access_key": "x"}, "line break"),
        ({"endpoint_url": "127.0.0.1"}, "must be like https://"),
        ({"endpont_url": ""}, "did you mean 'endpoint_url'"),
    ]:
        with pytest.raises(anabranch.InputError, match=message):
            S3Backend(s3.url, **options)


def test_a_folder_copied_to_a_bucket_opens_there_and_the_reverse(s3, boto, bucket, tmp_path):
    local = GraphStore.create(tmp_path / "up", PEOPLE)
    refs = [rename(local, 1, str(step)) for step in range(60)]
    local.tag("kept", refs[30])
    for path in (tmp_path / "up").rglob("*"):
        if path.is_file():
            boto.upload_file(str(path), bucket, f"graph/{path.relative_to(tmp_path / 'up')}")

    assert s3.proxy.count(lambda: GraphStore(s3.url).execute("MATCH (p:Person) RETURN p.name")) <= 10
    store = GraphStore(s3.url)
    assert store.snapshots() == local.snapshots()
    refs += [rename(store, 2, str(step)) for step in range(3)]
    store.expire(store.snapshots()[-5].time)
    store.verify()

    for item in boto.list_objects_v2(Bucket=bucket)["Contents"]:
        path = tmp_path / "down" / item["Key"]
        path.parent.mkdir(parents=True, exist_ok=True)
        boto.download_file(bucket, item["Key"], str(path))
    back = GraphStore(tmp_path / "down" / "graph")
    refs.append(rename(back, 3, "back"))
    assert [commit.ref for commit in back.snapshots()] == [refs[30], *refs[-6:]]
    back.verify()


def test_requests_are_few_and_do_not_grow_with_history(s3, boto, bucket, tmp_path):
    local = GraphStore.create(tmp_path / "graph", PEOPLE, chunk_size=1024)
    local.execute("UNWIND range(0, 39999) AS id CREATE (:Person {id: id, name: toString(id * 7919)})")
    local.upsert_edges("KNOWS", [{"src": key, "dst": key + step} for key in range(39_990) for step in (1, 2, 3)])
    anabranch.clone(tmp_path / "graph", s3.url)
    stored = sum(item["Size"] for item in boto.list_objects_v2(Bucket=bucket)["Contents"])
    store = GraphStore(s3.url)

    def one_hop():
        cold = GraphStore(S3Backend(s3.url, cache_bytes=0))
        assert len(cold.execute("MATCH (:Person {id: 20000})-[:KNOWS]->(b) RETURN b.name")) == 3

    for history, commits in enumerate((16, 71)):
        assert s3.proxy.count(lambda: [rename(store, 5, f"{commits} {step}") for step in range(commits)]) <= 2 * commits  # noqa: B023
        assert s3.proxy.count(one_hop) <= 40
        assert s3.proxy.bytes_read < 0.05 * stored
        rename(store.branch(f"side{history}"), 6, str(history))
        rename(store, 7, str(history))
        assert s3.proxy.count(lambda: store.merge_branch(f"side{history}")) <= 10  # noqa: B023
