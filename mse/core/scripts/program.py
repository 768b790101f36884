"""A long-lived program that answers requests over its standard input and output."""

import contextlib
import os
import queue
import subprocess
import sys
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mse.core.scripts.exchange import END, MARK, Reply, line, reply_of

# Ctrl-C must not reach the program, or its end would be taken for the script's failure.
_APART: dict[str, Any] = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0)}
_GUARD = sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py"))


class ScriptError(RuntimeError):
    """The script raised an error, crashed, or took too long."""


class Program:
    """It ends with this object, or with this process. After a crash or a hang, it is no longer `running`."""

    def __init__(self, command: Sequence[str], folder: Path) -> None:
        self.loaded_for: object = None  # the streams of the replicate whose state the script holds
        scratch, pipe = tempfile.mkdtemp(prefix="mse_script_"), subprocess.PIPE
        environment = os.environ | {"TMPDIR": scratch}
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, cwd=folder, env=environment, **_APART
        )
        guard = subprocess.Popen([*_GUARD, str(self._process.pid), scratch], stdin=pipe, **_APART)
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[list[str] | None] = queue.SimpleQueue()
        self._printed: deque[str] = deque(maxlen=3)
        self._stop = weakref.finalize(self, _stop, self._process, guard, self._requests)
        queues = self._requests, self._replies, self._printed
        threading.Thread(target=_converse, args=(self._process, *queues), daemon=True).start()

    @property
    def running(self) -> bool:
        return self._stop.alive

    def ask(self, lines: Sequence[str], timeout: float) -> Reply:
        request, answer = "\n".join((line("lines", len(lines)), *lines, END, "")).encode(errors="replace"), None
        self._printed.clear()
        try:
            self._requests.put(request)
            answer = self._replies.get(timeout=timeout)
        except queue.Empty:
            raise ScriptError(f"no answer within the timeout of {timeout:g} s") from None
        finally:
            if answer is None:  # also after Ctrl-C, since a late answer would be taken for the next one
                self._stop()
        if answer is None:
            printed = f", after it printed: {' '.join(self._printed)}" if self._printed else ""
            raise ScriptError(f"the program ended with code {self._process.returncode}{printed}")
        reply = reply_of(answer)
        if "error" in reply:
            raise ScriptError(" ".join(map(str, reply["error"])))
        return reply


def _converse(process: Any, requests: queue.SimpleQueue, replies: queue.SimpleQueue, printed: deque[str]) -> None:
    """In a thread, since a pipe has no timeout on every platform. A reply of None is the program's end."""
    with contextlib.suppress(OSError), process.stdin, process.stdout:
        while request := requests.get():
            with contextlib.suppress(OSError):  # if it has ended, its last words say why
                process.stdin.write(request)
                process.stdin.flush()
            replies.put(_read_reply(process, printed))


def _read_reply(process: Any, printed: deque[str]) -> list[str] | None:
    lines: list[str] = []
    for raw in process.stdout:
        said, mark, text = raw.decode(errors="replace").rstrip("\r\n").partition(MARK)
        if said.strip():
            printed.append(said.strip()[:150])
            with contextlib.suppress(OSError, ValueError):  # our own stream may be closed
                print(said, file=sys.stderr)
        if text == END:
            return lines
        if mark:
            lines.append(text)
    with contextlib.suppress(subprocess.TimeoutExpired):  # so that the exit code is its own
        process.wait(1)
    return None


def _stop(process: subprocess.Popen, guard: subprocess.Popen, requests: queue.SimpleQueue) -> None:
    guard.communicate()
    process.kill()
    process.wait()
    requests.put(b"")
