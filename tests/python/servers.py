"""HTTP servers on loopback for tests of the remote backends."""

import http.client
import http.server
import threading
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Request:
    method: str
    target: str
    headers: dict  # By names in lower case.
    body: bytes

    @property
    def path(self):
        return self.target.partition("?")[0]

    @property
    def query(self):
        return dict(parse_qsl(self.target.partition("?")[2], keep_blank_values=True))

    @property
    def is_commit(self):
        return "if-none-match" in self.headers and "logs" in self.target


@dataclass
class Reply:
    status: int
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    is_cut: bool = False


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def serve(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        reply = self.server.answer(Request(self.command, self.requestline.split()[1], headers, body))
        self.close_connection = reply is None or reply.is_cut
        if reply is None:
            return
        self.send_response_only(reply.status)
        for name, value in (reply.headers | {"content-length": len(reply.body) + reply.is_cut}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body[: len(reply.body) // 2] if reply.is_cut else reply.body)

    do_GET = do_PUT = do_POST = do_DELETE = serve


class Server(http.server.ThreadingHTTPServer):
    """Calls `answer` with each request. If that gives None, the connection is dropped."""

    request_queue_size = 128

    def __init__(self, answer, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.answer = answer
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def handle_error(self, request, client_address):
        """Tests kill their clients."""

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


def forwarding_to(url):
    # moto checks a condition and then writes, with no lock of its own.
    one_at_a_time = threading.Lock()

    def forward(request):
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
        with one_at_a_time:
            connection.request(request.method, request.target, request.body, request.headers)
            reply = connection.getresponse()
            body = reply.read()
        connection.close()
        kept = {name: value for name, value in reply.getheaders() if name.lower() == "etag"}
        return Reply(reply.status, body, kept)

    return forward


class Proxy:
    """Records the requests to a service. A `fault`, given the request and the service, answers in its place."""

    def __init__(self, service):
        self.service = service
        self.fault = None
        self.requests = []
        self.bytes_read = 0

    def __call__(self, request):
        self.requests.append(request)
        fault = self.fault
        reply = fault(request, self.service) if fault else self.service(request)
        self.bytes_read += len(reply.body) if reply else 0
        return reply

    def count(self, action):
        self.requests, self.bytes_read = [], 0
        action()
        return len(self.requests)
