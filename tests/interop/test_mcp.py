"""The reference MCP server, over both transports."""

import json
import os
import subprocess
from pathlib import Path

from support import BINARY, Case, Json, call, say

SERVER = f"{os.environ['NODE_MODULES']}/@modelcontextprotocol/server-everything/dist/index.js"


class Everything(Case):
    def test_stdio(self) -> None:
        self.exercise({"command": "node", "args": [SERVER, "stdio"]})

    def test_streamable_http(self) -> None:
        command = ["node", "--import", Path(__file__).with_name("loopback.mjs").as_uri(), SERVER]
        server = subprocess.Popen(
            [*command, "streamableHttp"], stdout=subprocess.PIPE, env=self.environment, text=True
        )
        self.enterContext(server)
        self.addCleanup(server.kill)
        port = next(line.split()[1] for line in server.stdout or [] if line.startswith("port "))
        self.exercise({"type": "http", "url": f"http://127.0.0.1:{port}/mcp"})

    def exercise(self, entry: Json) -> None:
        resource = "demo://resource/dynamic/text/1"
        calls = {
            "Echo: héllo": call("mcp__all__echo", message="héllo"),
            "is 42": call("mcp__all__get-sum", a=40, b=2),
            "Invalid": call("mcp__all__get-sum", a="forty"),
            "image/png": call("mcp__all__get-tiny-image"),
            "temperature": call("mcp__all__get-structured-content", location="Chicago"),
            "resource_link": call("mcp__all__get-resource-links", count=1),
            "completed": call("mcp__all__trigger-long-running-operation", duration=0.2, steps=2),
            "demo://resource/static/": call("ListMcpResourcesTool"),
            "Resource 1": call("ReadMcpResourceTool", server="all", uri=resource),
        }
        self.api.script = [*calls.values(), say("done")]
        config = json.dumps({"mcpServers": {"all": entry}})
        flags = ["--allowedTools", "mcp__all", "--mcp-config", config]

        run = subprocess.run(
            [BINARY, "/mcp__all__args-prompt", "Santa Fe", "New", "Mexico", *flags],
            cwd=self.project,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=60,
            check=False,
        )

        self.assertEqual((run.returncode, run.stdout, run.stderr), (0, "done\n", ""))
        self.assert_holds(self.api.requests[0]["messages"], "Santa Fe, New Mexico")
        for expected, result in zip(calls, self.api.results(), strict=True):
            self.assert_holds(result["content"], expected)
            self.assertEqual(result["is_error"], expected == "Invalid")
