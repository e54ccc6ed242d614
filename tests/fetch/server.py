"""An HTTP server on loopback that serves files, and fails on request as real services do."""

import re
import threading
from collections import defaultdict
from dataclasses import dataclass, field
from email.utils import formatdate, parsedate_to_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: object
    body: bytes


@dataclass
class Reply:
    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    cut_after: int | None = None  # bytes of the body that are sent before the line drops
    sized: bool = True  # whether Content-Length is sent


WEB_PAGE = Reply(200, b"<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>")


def redirect(url, **headers):
    return Reply(302, headers={"Location": url, **headers})


def cut(after, sized=True):
    """A fault that sends the usual reply, but only its first bytes."""
    return lambda reply: Reply(reply.status, reply.body, reply.headers, after, sized)


class Server:
    def __init__(self):
        self.files = {}  # path -> bytes, a Reply, or a function from Request to Reply
        self.modified = {}  # path -> seconds since 1970
        self.faults = defaultdict(list)  # path -> what happens to the next requests for it
        self.requests = []
        self.ranges = True
        self.down = None  # a Reply to everything
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        self.address = self._http.server_address
        self.url = "http://{}:{}".format(*self.address)
        threading.Thread(target=self._http.serve_forever, args=(0.005,), daemon=True).start()

    def stop(self):
        self._http.shutdown()
        self._http.server_close()

    def asked(self, part=""):
        return [request for request in self.requests if part in request.path]

    def answer(self, request):
        self.requests.append(request)
        fault = self.down or (self.faults[request.path] or [None]).pop(0)
        if isinstance(fault, Reply):
            return fault
        reply = self.files.get(request.path, Reply(404, b"<html>Not found</html>"))
        reply = reply(request) if callable(reply) else reply
        reply = self._file(request, reply) if isinstance(reply, bytes) else reply
        return fault(reply) if fault else reply

    def _file(self, request, body):
        headers = {}
        if modified := self.modified.get(request.path):
            headers["Last-Modified"] = formatdate(modified, usegmt=True)
            since = request.headers["If-Modified-Since"]
            if since and parsedate_to_datetime(since).timestamp() >= modified:
                return Reply(304)
        if self.ranges and (
            wanted := re.fullmatch(r"bytes=(\d+)-", request.headers["Range"] or "")
        ):
            start = int(wanted[1])
            if start >= len(body):
                return Reply(416)
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            return Reply(206, body[start:], headers)
        return Reply(200, body, headers)

    def _handler(self):
        answer = self.answer

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url = urlsplit(self.path)
                body = self.rfile.read(int(self.headers["Content-Length"] or 0))
                reply = answer(
                    Request(self.command, url.path, parse_qs(url.query), self.headers, body)
                )
                self.send_response(reply.status)
                size = {"Content-Length": len(reply.body)} if reply.sized else {}
                for name, value in (size | reply.headers).items():
                    self.send_header(name, str(value))
                try:
                    self.end_headers()
                    self.wfile.write(reply.body[: reply.cut_after])
                except ConnectionError:
                    pass  # the client has seen enough

            do_POST = do_GET

            def log_message(self, *_):
                pass

        return Handler
