"""Runs the pieces of code that claude-cli sends, all in one namespace.

Each line on file 3 is a JSON request. Each is answered by one line on file 4.
"""

# Running any code, and reporting whatever it raises, is the job.
# ruff: noqa: S102, BLE001

import ast
import json
import linecache
import os
import signal
import sys
import traceback
import types
from typing import Any


class Timeout(BaseException):
    """Not an Exception, so that a broad `except` in the code does not swallow it."""


def expire(*_: object) -> None:
    raise Timeout


def execute(code: str, name: str, namespace: dict[str, Any]) -> None:
    """Runs the code, and prints the value of a final expression as the prompt would."""
    linecache.cache[name] = (len(code), None, code.splitlines(True), name)
    body = ast.parse(code, name).body
    last = [body.pop()] if body and isinstance(body[-1], ast.Expr) else []
    exec(compile(ast.Module(body, []), name, "exec"), namespace)
    if last:
        exec(compile(ast.Interactive(last), name, "single"), namespace)


def attempt(request: dict[str, Any], name: str, namespace: dict[str, Any]) -> str:
    signal.signal(signal.SIGALRM, expire)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, request["seconds"])
            execute(request["code"], name, namespace)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except Timeout:
        return "timeout"
    except SystemExit as leaving:
        print(f"SystemExit: {leaving.code}")
        return "error" if leaving.code else "ok"
    except BaseException as error:
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename != name:
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        return "error"
    return "ok"


def attempt_on_copy(request: dict[str, Any], name: str, namespace: dict[str, Any]) -> str:
    outcomes = ["ok", "error", "timeout"]
    copy = os.fork()
    if copy == 0:
        try:
            os._exit(outcomes.index(attempt(request, name, namespace)))
        finally:
            os._exit(1)
    # A copy that is stuck where no exception reaches it must not cost the original.
    signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, request["seconds"] + 0.5)
    try:
        status = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
        signal.setitimer(signal.ITIMER_REAL, 0)
    except Timeout:
        os.kill(copy, signal.SIGKILL)
        os.waitpid(copy, 0)
        return "timeout"
    if status in range(len(outcomes)):
        return outcomes[status]
    print(f"The copy died with status {status}")
    return "error"


def serve() -> None:
    for number in (3, 4):
        os.set_inheritable(number, False)
    # A module of its own lets pickle find what the code defines.
    main = sys.modules["__main__"] = types.ModuleType("__main__")
    sys.path.insert(0, "")
    interpreter = os.getpid()
    with open(3, "rb") as requests:
        for count, line in enumerate(requests, 1):
            request = json.loads(line)
            run = attempt_on_copy if request["fork"] else attempt
            outcome = run(request, f"<call {count}>", vars(main))
            if os.getpid() != interpreter:
                os._exit(0)
            os.write(4, f"{outcome}\n".encode())


serve()
