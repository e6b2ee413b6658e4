"""As much of lakeFS's REST API as the backend uses, in memory."""

import base64
import hashlib
import json
import re
import threading
import uuid
from urllib.parse import unquote

from servers import Reply

KEY, SECRET = "dummy-lakefs-key", "dummy-lakefs-secret"
ROUTES = []


class Refusal(Exception):
    pass


def route(method, pattern):
    def register(handler):
        ROUTES.append((method, re.compile(f"/api/v1/repositories/([^/]+){pattern}".replace("*", "([^/]+)")), handler))
        return handler

    return register


def as_json(status, body):
    return Reply(status, json.dumps(body).encode(), {"content-type": "application/json"})


def page(items, key, query):
    amount = int(query.get("amount", 100))
    if amount > 1000:
        raise Refusal(400, "amount: number must be at most 1000")
    results, has_more = items[:amount], len(items) > amount
    paging = {"has_more": has_more, "next_offset": results[-1][key] if has_more else "", "max_per_page": 1000}
    return as_json(200, {"pagination": paging | {"results": len(results)}, "results": results})


class Repository:
    def __init__(self):
        self.commits, self.trees, self.tags, self.protected = {}, {}, {}, set()
        self.heads = {"main": self.record([], {}, "Repository created", {})["id"]}
        self.staged = {"main": {}}

    def record(self, parents, tree, message, metadata):
        commit = {"id": uuid.uuid4().hex * 2, "parents": parents, "message": message, "metadata": metadata}
        self.commits[commit["id"]], self.trees[commit["id"]] = commit, dict(tree)
        return commit

    def resolve(self, ref):
        by_prefix = [full for full in self.commits if full.startswith(ref)]
        found = self.heads.get(ref.removesuffix("@")) or self.tags.get(ref) or (len(by_prefix) == 1 and by_prefix[0])
        if not found:
            raise Refusal(404, "not found")
        return found

    def tree(self, ref):
        return self.staged[ref] if ref in self.staged else self.trees[self.resolve(ref)]

    def writable(self, branch):
        if not re.fullmatch(r"\w[-\w]*", branch, re.ASCII):
            raise Refusal(400, "argument branch: invalid value")
        if branch not in self.heads:
            raise Refusal(404, "not found")
        if branch in self.protected:
            raise Refusal(403, "cannot write to protected branch")
        return self.staged[branch]

    def history(self, ref):
        commits = [self.commits[self.resolve(ref)]]
        while commits[-1]["parents"]:
            commits.append(self.commits[commits[-1]["parents"][0]])
        return commits

    def make_branch(self, name, source):
        self.heads[name] = self.resolve(source)
        self.staged[name] = dict(self.trees[self.heads[name]])

    @route("GET", "")
    def describe(self, request):
        return as_json(200, {"default_branch": "main"})

    @route("GET", "/refs/*/objects")
    def read(self, request, ref):
        if request.query["path"] not in self.tree(ref):
            raise Refusal(404, "not found")
        return Reply(200, self.tree(ref)[request.query["path"]])

    @route("GET", "/refs/*/objects/ls")
    def list_objects(self, request, ref):
        query, tree = request.query, self.tree(ref)
        paths = sorted(
            path for path in tree if path.startswith(query.get("prefix", "")) and path > query.get("after", "")
        )
        return page(
            [{"path": path, "path_type": "object", "size_bytes": len(tree[path])} for path in paths], "path", query
        )

    @route("POST", "/branches/*/objects")
    def upload(self, request, branch):
        tree, path, condition = self.writable(branch), request.query["path"], request.headers.get("if-none-match")
        if "if-match" in request.headers or condition not in (None, "*"):
            raise Refusal(501, "not implemented")
        if request.headers["content-type"] != "application/octet-stream" or len(path.encode()) > 1024:
            raise Refusal(400, "invalid upload")
        if condition and path in tree:
            raise Refusal(412, "path already exists")
        tree[path] = request.body
        return as_json(
            201, {"path": path, "size_bytes": len(request.body), "checksum": hashlib.md5(request.body).hexdigest()}
        )

    @route("POST", "/branches/*/objects/delete")
    def delete_objects(self, request, branch):
        tree, paths = self.writable(branch), json.loads(request.body)["paths"]
        if len(paths) > 1000:
            raise Refusal(400, "request size exceeded")
        for path in paths:
            tree.pop(path, None)
        return as_json(200, {"errors": []})

    @route("POST", "/branches/*/commits")
    def commit(self, request, branch):
        tree, body = self.writable(branch), json.loads(request.body)
        if not all(isinstance(value, str) for value in body.get("metadata", {}).values()):
            raise Refusal(400, "metadata: value must be a string")
        if tree == self.trees[self.heads[branch]] and not body.get("allow_empty"):
            raise Refusal(400, "commit: no changes")
        commit = self.record([self.heads[branch]], tree, body["message"], body.get("metadata", {}))
        self.heads[branch] = commit["id"]
        return as_json(201, commit)

    @route("GET", "/refs/*/commits")
    def log(self, request, ref):
        commits = self.history(ref)
        after = request.query.get("after")
        return page(
            commits[[each["id"] for each in commits].index(after) + 1 :] if after else commits, "id", request.query
        )

    @route("GET", "/commits/*")
    def get_commit(self, request, ref):
        return as_json(200, self.commits[self.resolve(ref)])

    @route("GET", "/branches/*")
    def get_branch(self, request, name):
        if name not in self.heads:
            raise Refusal(404, "not found")
        return as_json(200, {"id": name, "commit_id": self.heads[name]})

    @route("POST", "/tags")
    def make_tag(self, request):
        body = json.loads(request.body)
        if re.search(r"^@$|[\0- \x7f/^:?*\[\\]|\.\.|@\{|\.$|\.lock$", body["id"]):
            raise Refusal(400, "argument tag: invalid value")
        if body["id"] in self.tags:
            raise Refusal(409, "tag already exists")
        self.tags[body["id"]] = self.resolve(body["ref"])
        return as_json(201, {"id": body["id"], "commit_id": self.tags[body["id"]]})

    @route("GET", "/tags/*")
    def get_tag(self, request, name):
        if name not in self.tags:
            raise Refusal(404, "not found")
        return as_json(200, {"id": name, "commit_id": self.tags[name]})

    @route("DELETE", "/tags/*")
    def delete_tag(self, request, name):
        self.get_tag(request, name)
        del self.tags[name]
        return Reply(204)


class LakeFS:
    def __init__(self):
        self.repositories = {"graphs": Repository()}
        self.lock = threading.Lock()

    def __call__(self, request):
        try:
            with self.lock:
                return self.dispatch(request)
        except Refusal as refusal:
            return as_json(refusal.args[0], {"message": refusal.args[1]})

    def dispatch(self, request):
        if request.headers.get("authorization") != "Basic " + base64.b64encode(f"{KEY}:{SECRET}".encode()).decode():
            raise Refusal(401, "error authenticating request")
        for method, pattern, handler in ROUTES:
            if method == request.method and (match := pattern.fullmatch(request.path)):
                repository, *names = map(unquote, match.groups())
                if repository in self.repositories:
                    return handler(self.repositories[repository], request, *names)
        raise Refusal(404, "not found")
