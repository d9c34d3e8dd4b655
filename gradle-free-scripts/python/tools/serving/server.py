"""Starts a server on a free port of loopback, and asks it in OpenAI's protocol."""

import http.client
import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from tools.command import fail, output_of

Request = dict[str, Any]

_HOST = "127.0.0.1"
_KEY = "bench"
_TOPICS = (
    *("a lighthouse keeper", "the first railway", "bread", "a journey to Mars", "an old violin"),
    *("the deep sea", "a chess match", "the Roman roads", "bees", "a lost letter", "glaciers"),
)
_FORMS = ("a long story", "a long essay", "a long letter", "a long lecture")


def question(number: int, tokens: int) -> Request:
    """One of 44, each of which asks for more than the tokens allow."""
    form, topic = _FORMS[number % len(_FORMS)], _TOPICS[number % len(_TOPICS)]
    message = {"role": "user", "content": f"Write {form} about {topic}."}
    return {"messages": [message], "max_tokens": tokens, "temperature": 0}


@dataclass(frozen=True)
class Server:
    port: int
    pid: int

    @contextmanager
    def send(self, path: str, request: Request | None) -> Iterator[http.client.HTTPConnection]:
        with closing(http.client.HTTPConnection(_HOST, self.port, timeout=900)) as connection:
            method, body = ("GET", None) if request is None else ("POST", json.dumps(request))
            connection.request(method, path, body, {"Authorization": f"Bearer {_KEY}"})
            yield connection

    def chat(self, request: Request) -> tuple[str, int]:
        """The answer's text, and its tokens."""
        usage = {"stream_options": {"include_usage": True}} if request.get("stream") else {}
        with self.send("/v1/chat/completions", request | usage) as connection:
            response = connection.getresponse()
            body = response.read()
        if response.status != 200:
            fail(f"the server answered with {response.status}: {body[:500]!r}")
        if not request.get("stream"):
            whole = json.loads(body)
            return whole["choices"][0]["message"]["content"], whole["usage"]["completion_tokens"]
        chunks = [json.loads(line[6:]) for line in body.splitlines() if line.startswith(b"data: {")]
        pieces = (choice["delta"].get("content") or "" for c in chunks for choice in c["choices"])
        return "".join(pieces), chunks[-1]["usage"]["completion_tokens"]

    def health(self) -> dict[str, Any]:
        with self.send("/health", None) as connection:
            state: dict[str, Any] = json.load(connection.getresponse())
        return state

    def resident_bytes(self) -> int:
        return 1024 * int(output_of("ps", "-o", "rss=", "-p", self.pid))


@contextmanager
def started(command: Sequence[object]) -> Iterator[Server]:
    """Its log is shown only if it fails to start."""
    with socket.create_server((_HOST, 0)) as probe:
        port = probe.getsockname()[1]
    words = [str(word) for word in (*command, "--host", _HOST, "--port", port, "--api-key", _KEY)]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process,
    ):
        try:
            server = Server(port, process.pid)
            while not _is_ready(server):
                if process.poll() is not None:
                    log.seek(0)
                    sys.stderr.write(log.read()[-4000:].decode(errors="replace"))
                    fail(f"`{' '.join(words)}` ended with status {process.returncode}")
                time.sleep(0.2)
            yield server
        finally:
            process.terminate()


def _is_ready(server: Server) -> bool:
    with suppress(ConnectionError):
        return server.health().get("status") == "ok"
    return False
