"""Runs work in another process, where it can be abandoned even inside native code."""

import asyncio
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO, TypeVar

from .diagnostics import RelError, error

_T = TypeVar("_T")
# A new process takes about this long to start, so younger work is worth waiting for.
_PATIENCE_SECONDS = 1.5
_POLL_SECONDS = 0.05
_HEADER_BYTES = 8


class SupersededError(Exception):
    """A newer call has taken this one's place."""


class Worker:
    """One process, kept warm by `prepare`. The newest call wins."""

    def __init__(self, prepare: Callable[[], object]) -> None:
        self._prepare = prepare
        self._process: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()
        self._calls = 0

    async def call(
        self, function: Callable[..., _T], *arguments: Any, seconds: float = float("inf")
    ) -> _T:
        """Raises `SupersededError`, or `RelError` when time runs out or the process is lost."""
        self._calls += 1
        ticket = self._calls
        async with self._turn:
            if self._process is None or self._process.returncode is not None:
                await self._start()
            if ticket != self._calls:
                raise SupersededError
            began = time.monotonic()
            reply = asyncio.ensure_future(self._exchange(function, arguments))
            try:
                while not (await asyncio.wait([reply], timeout=_POLL_SECONDS))[0]:
                    spent = time.monotonic() - began
                    if ticket != self._calls and spent > _PATIENCE_SECONDS:
                        raise SupersededError
                    if spent > seconds:
                        title = f"this takes more than {seconds:g} s"
                        raise error("limit", title, hint="`rel run` has no time limit")
            finally:
                if reply.cancel():
                    await asyncio.wait([reply])
            result: _T = reply.result()
            return result

    async def stop(self) -> None:
        """Ends the process, and with it any call in hand."""
        self._calls += 1
        self._kill()
        async with self._turn:
            await self._end()

    def _kill(self) -> None:
        if self._process:
            with suppress(ProcessLookupError):
                self._process.kill()

    async def _end(self) -> None:
        self._kill()
        process, self._process = self._process, None
        if process:
            await process.communicate(b"")

    async def _start(self) -> None:
        # -P keeps the current folder, which may hold anyone's Python files, off the import path.
        self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
        )
        await self._exchange(self._prepare, ())

    async def _exchange(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        process = self._process
        assert process and process.stdin and process.stdout
        process.stdin.write(_framed((function, arguments)))
        try:
            size = int.from_bytes(await process.stdout.readexactly(_HEADER_BYTES))
            result = pickle.loads(await process.stdout.readexactly(size))
        except asyncio.CancelledError:
            await self._end()  # Or its answer would be taken for that of the next call.
            raise
        except asyncio.IncompleteReadError:
            await self._end()
            hint = "it may have run out of memory"
            raise error("limit", "the computation was stopped", hint=hint) from None
        if isinstance(result, RelError):
            raise result
        return result


def _framed(message: object) -> bytes:
    data = pickle.dumps(message)
    return len(data).to_bytes(_HEADER_BYTES) + data


def _listen(stream: BinaryIO, requests: "queue.SimpleQueue[bytes]") -> None:
    while header := stream.read(_HEADER_BYTES):
        requests.put(stream.read(int.from_bytes(header)))
    os._exit(0)  # The parent has gone: nobody wants the work in hand.


def serve() -> None:
    """The other process. The pipes leave the standard streams, where a library might print."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000, 30, 100)
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    while True:
        function, arguments = pickle.loads(requests.get())
        try:
            result = function(*arguments)
        except RelError as mistake:
            result = mistake
        except Exception as fault:
            traceback.print_exc()
            result = error("internal", f"rel itself failed: {fault!r}", hint="please report this")
        outgoing.write(_framed(result))
        outgoing.flush()
        if requests.empty():
            gc.collect(0)  # While nobody waits, and not in the middle of the next call.
