import lakefs_server
import pytest
from servers import Reply

import anabranch
from anabranch import GraphStore, LakeFSBackend


@pytest.fixture
def repository(lakefs):
    return lakefs.proxy.service.repositories["graphs"]


def add(store, name, **commit):
    return store.execute("CREATE (:Jar {name: $name})", {"name": name}, **commit).ref


def names(store, ref=None):
    return [row["name"] for row in store.execute("MATCH (j:Jar) RETURN j.name AS name ORDER BY name", ref=ref)]


def is_clean(repository):
    return repository.staged["main"] == repository.trees[repository.heads["main"]]


def test_each_commit_is_followed_by_a_lakefs_commit_that_opens_read_only(lakefs, repository):
    store = GraphStore.create(lakefs.url)
    first = add(store, "plum", message='a "quoted"\nmessage')
    add(store.branch("side"), "pear")
    add(store, "fig")
    (commit,) = [each for each in repository.history("main") if each["metadata"].get("anabranch.commit") == first]
    assert (commit["message"], commit["metadata"]["anabranch.branch"]) == ('a "quoted"\nmessage', "main")
    assert is_clean(repository)
    assert list(repository.heads) == ["main"]

    old = GraphStore(f"lakefs://graphs/{commit['id']}/graph")
    assert (old.head, names(old)) == (first, ["plum"])
    with pytest.raises(anabranch.StorageError, match="commit or tag, which is read-only"):
        add(old, "late")


def test_a_lakefs_commit_that_fails_or_finds_nothing_loses_nothing(lakefs, repository):
    store = GraphStore.create(LakeFSBackend(lakefs.url, max_attempts=2))
    faults = {
        "a": lambda request, service: Reply(500),
        "b": lambda request, service: Reply(412, b'{"message": "a hook refused"}'),
        "c": lambda request, service: (service(request), service(request))[1],
    }
    for name, fault in faults.items():
        lakefs.proxy.fault = lambda request, service, fault=fault: (
            fault(request, service) if request.path.endswith("/commits") else service(request)
        )
        add(store, name)
        assert names(GraphStore(lakefs.url))[-1] == name
    assert names(GraphStore("lakefs://graphs/main@/graph")) == ["a", "b", "c"]


def test_a_tag_appears_in_lakefs_at_the_version_that_it_names(lakefs, repository):
    store = GraphStore.create(lakefs.url)
    old = add(store, "a")
    for step in range(110):
        store.execute("MERGE (c:Counter) SET c.n = $step", {"step": step})
    new = add(store, "b")
    store.tag("new")
    store.tag("old", old)
    assert GraphStore("lakefs://graphs/new/graph").tags() == {"new": new}
    assert [GraphStore(f"lakefs://graphs/{tag}/graph").head for tag in ("old", "new")] == [old, new]

    repository.tags["theirs"] = repository.history("main")[-1]["id"]
    for name in ("theirs", "not/in/lakefs"):
        store.tag(name)
    for name in ("theirs", "old"):
        store.delete_tag(name)
    assert (sorted(repository.tags), sorted(store.tags())) == (["new", "theirs"], ["new", "not/in/lakefs"])
    assert is_clean(repository)


def test_a_lakefs_branch_is_a_working_copy_that_comes_back_by_clone_and_merge(lakefs, repository):
    store = GraphStore.create(lakefs.url)
    add(store, "a")
    repository.make_branch("trial", "main")
    add(GraphStore(LakeFSBackend("graphs", "trial", "graph")), "b")
    add(store, "c")
    assert names(store) == ["a", "c"]
    anabranch.clone("lakefs://graphs/trial/graph", lakefs.url, branch="main", as_name="trial")
    assert is_clean(repository)
    store.refresh()
    store.merge_branch("trial")
    assert names(store) == ["a", "b", "c"]


def test_each_kind_of_failure_has_its_own_message(lakefs, repository):
    repository.make_branch("locked", "main")
    repository.protected.add("locked")
    for place, message in [
        ("lakefs://absent/main/graph", "there is no repository 'absent'"),
        ("lakefs://graphs/absent/graph", "no branch, tag or commit 'absent'"),
        ("lakefs://graphs/locked/graph", "protected"),
        (LakeFSBackend(lakefs.url, secret_access_key="wrong"), "the access key was refused"),
    ]:
        with pytest.raises(anabranch.StorageError, match=message):
            anabranch.open(place)
    with pytest.raises(anabranch.StorageError, match="there is no repository"):
        GraphStore("lakefs://absent/main/graph")


def test_settings_come_from_the_file_of_lakectl(lakefs, tmp_path, monkeypatch):
    for name in ("SERVER_ENDPOINT_URL", "CREDENTIALS_ACCESS_KEY_ID", "CREDENTIALS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(f"LAKECTL_{name}")
    with pytest.raises(anabranch.InputError, match="no lakeFS server is known"):
        anabranch.open(lakefs.url)
    monkeypatch.setenv("LAKECTL_CONFIG_FILE", str(tmp_path / "lakectl.yaml"))
    (tmp_path / "lakectl.yaml").write_text("server: [")
    with pytest.raises(anabranch.InputError, match="not valid YAML"):
        anabranch.open(lakefs.url)
    (tmp_path / "lakectl.yaml").write_text(
        f"server:\n  endpoint_url: {lakefs.endpoint}/api/v1/\n"
        f"credentials:\n  access_key_id: {lakefs_server.KEY}\n  secret_access_key: '{lakefs_server.SECRET}'\n"
    )
    store = anabranch.open("lakefs://graphs/main/wet cell/50% a+b&c=é#")
    assert add(store, "a") == store.head
    store.verify()
