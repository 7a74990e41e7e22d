"""An actor in another process, reached through mosaik's socket API.

mosaik's own starters hang, or return as if all were well, when such a process dies. These
speak the same protocol, and turn every way of going wrong into a Fault.
"""

import asyncio
import contextlib
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from mosaik_api_v3.connection import FAILURE, REQUEST, SUCCESS, decode, encode

from vppcosim.actor import Setup
from vppcosim.cosim.wire import INBOX, MODEL, OUTBOX, Fault
from vppcosim.messages import SCHEMA_VERSION
from vppcosim.scenario.actors import ActorSpec

_LOOPBACK = "127.0.0.1"
_GRACE_SECONDS = 2.0
_PATIENCE_SECONDS = 5.0  # for a server that was started just before the run


class RemoteActor:
    def __init__(self, spec: ActorSpec, setup: Setup) -> None:
        self._spec, self._setup = spec, setup
        self._process: subprocess.Popen[bytes] | None = None
        self._writer: asyncio.StreamWriter | None = None
        self._requests = 0

    async def start(self, state: Any = None) -> None:
        address = self._spec.connect
        self._reader, self._writer = await (self._connect(address) if address else self._launch())
        meta = await self._call("init", self._setup.name, time_resolution=1.0)
        _check_meta(meta)
        setup = self._setup.model_dump(mode="json")
        created = await self._call(
            "create", 1, MODEL, setup=setup, settings=self._spec.options, state=state
        )
        try:
            self._entity = str(created[0]["eid"])
        except (LookupError, TypeError):
            raise Fault(f"its create() must return one entity, not {created!r:.80}") from None
        await self._call("setup_done")

    async def handle(self, time: int, inbox: Sequence[dict[str, Any]]) -> list[Any]:
        await self._call("step", time, {self._entity: {INBOX: {"vppcosim.0": inbox}}}, time)
        data = await self._call("get_data", {self._entity: [OUTBOX]})
        try:
            outbox = data.get(self._entity, {}).get(OUTBOX) or []
        except AttributeError:
            outbox = None
        if not isinstance(outbox, list):
            raise Fault(f"its get_data() must give a list as {OUTBOX!r}, but gave {data!r:.80}")
        return outbox

    async def stop(self, patiently: bool) -> None:
        if self._writer:
            with contextlib.suppress(OSError, TimeoutError):
                self._writer.write(encode([REQUEST, self._requests, ["stop", [], {}]]))
                await asyncio.wait_for(self._writer.drain(), _GRACE_SECONDS)
            self._writer.transport.abort()
        if patiently:
            await self._exit_status(_GRACE_SECONDS)
        self.kill()

    def kill(self) -> None:
        """Ends the process and all that it started. Safe from any thread."""
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                if hasattr(os, "killpg"):
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()
            process.wait()

    async def _launch(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        accepted: asyncio.Queue[Any] = asyncio.Queue()
        server = await asyncio.start_server(lambda *pair: accepted.put_nowait(pair), _LOOPBACK, 0)
        try:
            words = self._command(f"{_LOOPBACK}:{server.sockets[0].getsockname()[1]}")
            self._process = process = subprocess.Popen(
                words, cwd=self._spec.cwd, stdin=subprocess.DEVNULL, start_new_session=True
            )
            while accepted.empty():
                if process.poll() is not None:
                    raise Fault(f"its process {_ended(process.returncode)} before it connected")
                await asyncio.sleep(0.02)
        except (OSError, ValueError) as error:
            raise Fault(f"its command cannot be started: {error}") from None
        finally:
            server.close()
        reader, writer = accepted.get_nowait()
        return reader, writer

    def _command(self, address: str) -> list[str]:
        if self._spec.use:
            serve = ["serve", self._setup.role, self._spec.use, "--connect", address]
            return [sys.executable, "-m", "vppcosim", *serve]
        words = shlex.split(self._spec.cmd or "", posix=os.name == "posix")
        return [w.replace("%(addr)s", address).replace("%(python)s", sys.executable) for w in words]

    async def _connect(self, address: str) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        host, _, port = address.rpartition(":")
        loop = asyncio.get_running_loop()
        give_up = loop.time() + min(_PATIENCE_SECONDS, self._spec.timeout_seconds / 2)
        while True:
            try:
                return await asyncio.open_connection(host, int(port))
            except OSError as error:
                if loop.time() > give_up or not isinstance(error, ConnectionRefusedError):
                    raise Fault(f"nothing answers at {address}; start it first ({error})") from None
            await asyncio.sleep(0.1)

    async def _call(self, method: str, *args: Any, **kwargs: Any) -> Any:
        assert self._writer is not None
        self._requests += 1
        try:
            self._writer.write(encode([REQUEST, self._requests - 1, [method, args, kwargs]]))
            await self._writer.drain()
            kind, _, content = await decode(self._reader)
        except (OSError, EOFError):
            status = await self._exit_status(_GRACE_SECONDS)
            gone = "connection closed" if status is None else f"process {_ended(status)}"
            raise Fault(f"its {gone}") from None
        except (ValueError, TypeError) as error:
            raise Fault(f"its answer to {method}() is not mosaik's protocol: {error}") from None
        if kind == FAILURE:
            lines = [str(part) for part in content] if isinstance(content, list) else [str(content)]
            raise Fault(": ".join(lines[:2]), "".join(lines[2:]))
        if kind != SUCCESS:
            raise Fault(f"it sent the request {content!r:.80}; actors may only answer")
        return content

    async def _exit_status(self, seconds: float) -> int | None:
        process = self._process
        for _ in range(round(seconds / 0.02) if process else 0):
            if process and process.poll() is not None:
                return process.returncode
            await asyncio.sleep(0.02)
        return None


def _ended(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"ended with exit status {status}"


def _check_meta(meta: Any) -> None:
    try:
        declared = set(meta["models"][MODEL]["attrs"])
    except (LookupError, TypeError):
        declared = set()
    if not declared >= {INBOX, OUTBOX}:
        raise Fault(f"its meta must declare a model {MODEL!r} with attrs {INBOX!r} and {OUTBOX!r}")
    if (version := meta.get("schema_version")) != SCHEMA_VERSION:
        raise Fault(f"its meta gives schema_version {version!r}; this run needs {SCHEMA_VERSION}")
