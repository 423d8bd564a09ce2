"""The official Python Agent SDK, with `cli_path` set to claude-cli."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any, TypeVar

from claude_agent_sdk import (
    AgentDefinition,
    AssistantMessage,
    ClaudeAgentOptions,
    ClaudeSDKClient,
    HookContext,
    HookInput,
    HookJSONOutput,
    HookMatcher,
    Message,
    PermissionResult,
    PermissionResultAllow,
    PermissionResultDeny,
    ResultMessage,
    StreamEvent,
    SystemMessage,
    ToolPermissionContext,
    create_sdk_mcp_server,
    query,
    tool,
)

from support import BINARY, Case, Json, call, say

T = TypeVar("T")


def only(kind: type[T], messages: list[Message]) -> list[T]:
    return [message for message in messages if isinstance(message, kind)]


async def collect(messages: AsyncIterator[Message]) -> list[Message]:
    async with asyncio.timeout(30):
        return [message async for message in messages]


async def turn(client: ClaudeSDKClient, prompt: str) -> ResultMessage:
    await client.query(prompt)
    return only(ResultMessage, await collect(client.receive_response()))[0]


class AgentSdk(Case):
    def options(self, **more: Any) -> ClaudeAgentOptions:
        return ClaudeAgentOptions(cli_path=BINARY, cwd=self.project, env=self.environment, **more)

    async def ask(self, prompt: str, **more: Any) -> list[Message]:
        return await collect(query(prompt=prompt, options=self.options(**more)))

    def made(self) -> list[str]:
        return sorted(path.name for path in self.project.iterdir())

    async def test_one_query_with_partial_messages(self) -> None:
        self.api.script = [say("hello")]
        messages = await self.ask("hi", include_partial_messages=True, system_prompt="Be brief.")
        self.assertEqual(only(SystemMessage, messages)[0].data["cwd"], str(self.project))
        self.assert_holds([message.event for message in only(StreamEvent, messages)], "text_delta")
        self.assertEqual(len(only(AssistantMessage, messages)), 1)
        [result] = only(ResultMessage, messages)
        self.assertEqual((result.result, result.is_error), ("hello", False))
        self.assert_holds(self.api.requests[0]["system"], "Be brief.")

    async def test_turns_with_a_change_of_model_and_mode_and_then_a_resume(self) -> None:
        write = call("Write", file_path="note", content="x")
        self.api.script = [write, say("refused"), write | {"id": "again"}, say("ok"), say("back")]
        async with ClaudeSDKClient(self.options()) as client:
            first = await turn(client, "one")
            self.assertEqual((len(first.permission_denials or []), self.made()), (1, []))
            await client.set_model("haiku")
            await client.set_permission_mode("acceptEdits")
            await turn(client, "two")
            self.assertGreater((await client.get_context_usage())["totalTokens"], 0)
        self.assertEqual(self.made(), ["note"])
        self.assertIn("haiku", self.api.requests[-1]["model"])
        await self.ask("three", resume=first.session_id)
        self.assert_holds(self.api.requests[-1]["messages"], "refused")

    async def test_a_permission_callback_denies_amends_and_allows_for_good(self) -> None:
        asked = []

        async def judge(_: str, given: Json, context: ToolPermissionContext) -> PermissionResult:
            asked.append(given["command"])
            match given["command"]:
                case "touch denied":
                    return PermissionResultDeny(message="not that one")
                case "touch first":
                    return PermissionResultAllow(updated_input={"command": "touch amended"})
                case _:
                    return PermissionResultAllow(updated_permissions=context.suggestions)

        commands = ["touch denied", "touch first", "mkdir -p kept", "mkdir -p kept"]
        self.api.script = [*(call("Bash", command=line) for line in commands), say("done")]
        async with ClaudeSDKClient(self.options(can_use_tool=judge)) as client:
            await turn(client, "go")
        self.assertEqual(asked, commands[:3])
        self.assertEqual(self.made(), ["amended", "kept"])
        self.assert_holds(self.api.results()[0], "not that one")

    async def test_hook_callbacks_block_and_one_that_raises_blocks_too(self) -> None:
        async def guard(event: HookInput, _: str | None, __: HookContext) -> HookJSONOutput:
            if "raise" in str(event):
                raise ValueError("guard is broken")
            return {"decision": "block", "reason": "house rule"} if "ban" in str(event) else {}

        names = ["banned", "raised", "fine"]
        self.api.script = [*(call("Bash", command=f"touch {name}") for name in names), say("done")]
        hooks = {"PreToolUse": [HookMatcher(matcher="Bash", hooks=[guard])]}
        await self.ask("go", hooks=hooks, allowed_tools=["Bash"])
        self.assertEqual(self.made(), ["fine"])
        self.assert_holds(self.api.results()[0], "house rule")
        self.assert_holds(self.api.results()[1], "guard is broken")

    async def test_an_in_process_mcp_tool(self) -> None:
        @tool("add", "Adds two numbers.", {"a": int, "b": int})
        async def add(arguments: Json) -> Json:
            return {"content": [say(f"sum {arguments['a'] + arguments['b']}")]}

        self.api.script = [call("mcp__math__add", a=40, b=2), say("done")]
        servers = {"math": create_sdk_mcp_server("math", tools=[add])}
        options = self.options(mcp_servers=servers, allowed_tools=["mcp__math__add"])
        async with ClaudeSDKClient(options) as client:
            await turn(client, "go")
            [status] = (await client.get_mcp_status())["mcpServers"]
        self.assertEqual((status["name"], status["status"]), ("math", "connected"))
        self.assert_holds(self.api.results(), "sum 42")

    async def test_an_interrupt_ends_the_turn_and_the_next_one_works(self) -> None:
        self.api.script = [call("Bash", command="touch started; sleep 600"), say("again")]
        async with ClaudeSDKClient(self.options(allowed_tools=["Bash"])) as client:
            await client.query("go")
            async with asyncio.timeout(30):
                while not self.made():
                    await asyncio.sleep(0.01)
            await client.interrupt()
            [result] = only(ResultMessage, await collect(client.receive_response()))
            self.assertTrue(result.is_error)
            self.assertEqual((await turn(client, "more")).result, "again")

    async def test_a_subagent_defined_in_code(self) -> None:
        delegate = call("Agent", description="look", prompt="Look.", subagent_type="scout")
        self.api.script = [delegate, call("Glob", pattern="*"), say("all clear"), say("done")]
        scout = AgentDefinition(description="Looks.", prompt="You scout.", tools=["Glob"])
        messages = await self.ask("go", agents={"scout": scout})
        self.assert_holds(self.api.requests[1]["system"], "You scout.")
        self.assert_holds(self.api.results(), "all clear")
        parents = {message.parent_tool_use_id for message in only(AssistantMessage, messages)}
        self.assertEqual(parents, {None, delegate["id"]})

    async def test_structured_output(self) -> None:
        self.api.script = [say('{"count": 3}')]
        schema = {"type": "object", "properties": {"count": {"type": "integer"}}}
        messages = await self.ask("go", output_format={"type": "json_schema", "schema": schema})
        self.assertEqual(only(ResultMessage, messages)[0].structured_output, {"count": 3})
