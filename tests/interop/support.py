"""A scratch project, and a scripted Messages API on loopback."""

import json
import os
import tempfile
import threading
import unittest
import uuid
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

Json = dict[str, Any]

BINARY = os.environ["CLAUDE_CLI"]


def say(text: str) -> Json:
    return {"type": "text", "text": text}


def call(name: str, /, **arguments: object) -> Json:
    return {"type": "tool_use", "id": f"toolu_{uuid.uuid4().hex}", "name": name, "input": arguments}


def events(block: Json, model: str) -> Iterator[Json]:
    """The stream of a reply that holds one block."""
    if block["type"] == "text":
        empty, stop_reason = say(""), "end_turn"
        delta = {"type": "text_delta", "text": block["text"]}
    else:
        empty, stop_reason = block | {"input": {}}, "tool_use"
        delta = {"type": "input_json_delta", "partial_json": json.dumps(block["input"])}
    usage = {"input_tokens": 100, "output_tokens": 20}
    message = {"id": "msg_1", "role": "assistant", "model": model, "content": [], "usage": usage}
    yield {"type": "message_start", "message": message}
    yield {"type": "content_block_start", "index": 0, "content_block": empty}
    yield {"type": "content_block_delta", "index": 0, "delta": delta}
    yield {"type": "content_block_stop", "index": 0}
    yield {"type": "message_delta", "delta": {"stop_reason": stop_reason}, "usage": usage}
    yield {"type": "message_stop"}


class Api(ThreadingHTTPServer):
    """Answers each request with the next block of `script`."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.script: list[Json] = []
        self.requests: list[Json] = []

    def results(self) -> list[Json]:
        """Every tool result in the last request."""
        blocks = (block for sent in self.requests[-1]["messages"] for block in sent["content"])
        return [block for block in blocks if block["type"] == "tool_result"]


class Handler(BaseHTTPRequestHandler):
    server: Api

    def do_POST(self) -> None:
        request = json.loads(self.rfile.read(int(self.headers["content-length"])))
        if "count_tokens" in self.path or not self.server.script:
            self.send_error(400, "not in the script")
            return
        self.server.requests.append(request)
        self.send_response(200)
        self.send_header("content-type", "text/event-stream")
        self.end_headers()
        for event in events(self.server.script.pop(0), request["model"]):
            self.wfile.write(f"event: {event['type']}\ndata: {json.dumps(event)}\n\n".encode())

    def log_message(self, *_: object, **__: object) -> None:
        pass


class Case(unittest.IsolatedAsyncioTestCase):
    def setUp(self) -> None:
        scratch = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()
        self.project, home = scratch / "project", scratch / "home"
        self.project.mkdir()
        home.mkdir()
        self.api = self.enterContext(Api())
        threading.Thread(target=self.api.serve_forever, args=[0.01]).start()
        self.addCleanup(self.api.shutdown)
        self.environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(home),
            "ANTHROPIC_API_KEY": "test-key",
            "ANTHROPIC_BASE_URL": f"http://127.0.0.1:{self.api.server_port}",
        }

    def assert_holds(self, value: object, text: str) -> None:
        """Asserts that `text` is somewhere in the JSON of `value`."""
        self.assertIn(text, json.dumps(value, ensure_ascii=False))
