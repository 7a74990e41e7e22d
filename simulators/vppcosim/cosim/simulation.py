"""One run from its first step, or from a checkpoint, to its end."""

import asyncio
import ctypes
import threading
import time
from collections.abc import Callable
from itertools import pairwise

from vppcosim.cosim.agenda import agenda
from vppcosim.cosim.checkpoints import Checkpoint
from vppcosim.cosim.exchange import Aborted, Exchange
from vppcosim.cosim.world import play
from vppcosim.errors import RunError
from vppcosim.messages import Message, SavedState
from vppcosim.results.folder import RunFolder
from vppcosim.results.recorder import Recorder
from vppcosim.scenario.prepared import Prepared

_WATCH_SECONDS = 0.1
_UNWIND_SECONDS = 2.0


def _ignore(count: int) -> None:
    """Nobody is watching."""


class Simulation:
    """mosaik runs in a thread of its own. The caller's thread may thus have an event loop, as in
    Jupyter, and stays free to notice Ctrl-C and an actor that never returns.
    """

    def __init__(
        self,
        prepared: Prepared,
        folder: RunFolder,
        checkpoint: Checkpoint,
        after_day: Callable[[int], None] = _ignore,
    ) -> None:
        self._prepared, self._folder, self._after_day = prepared, folder, after_day
        self._days_done = checkpoint.days_done
        self._recorder_state = checkpoint.recorder
        self._exchange = Exchange(prepared, self._record, self._end_day)
        self._states = {name: saved.state for name, saved in checkpoint.actors.items()}
        if checkpoint.days_done:
            self._exchange.referee.load_state(checkpoint.referee)
            self._exchange.steps_done = prepared.clock.day_steps(checkpoint.days_done).start
        self._failed_start: RunError | None = None
        self._day_ends: list[float] = []
        self._writing = threading.Lock()

    def start_local_actors(self) -> None:
        """Raises InputError if one finds fault with the scenario. Other faults fail the run."""
        if self._days_done < self._prepared.clock.days:
            try:
                self._watched(lambda: self._exchange.start_local_actors(self._states))
            except RunError as error:
                self._failed_start = error

    def run(self, show_progress: Callable[[int], None] = _ignore) -> None:
        if self._failed_start:
            raise self._failed_start
        started = time.perf_counter()
        self._recorder = Recorder(self._folder, self._prepared)
        if self._days_done:
            self._recorder.load_state(self._recorder_state)
        if self._days_done < self._prepared.clock.days:
            self._watched(lambda: asyncio.run(self._play()), show_progress)
        if self._days_done < self._prepared.clock.days:
            raise RunError(f"mosaik stopped after {self._exchange.steps_done} steps")
        self._recorder.finish()
        seconds = {
            "total": time.perf_counter() - started,
            "in": dict(self._exchange.seconds),
            "days": [round(end - start, 3) for start, end in pairwise([started, *self._day_ends])],
        }
        self._folder.update(status="finished", days_done=self._days_done, seconds=seconds)

    def _watched(
        self, work: Callable[[], None], show_progress: Callable[[int], None] = _ignore
    ) -> None:
        ended, errors = threading.Event(), []

        def attempt() -> None:
            try:
                work()
            except BaseException as error:
                errors.append(error)
            finally:
                ended.set()

        thread = threading.Thread(target=attempt, name="mosaik", daemon=True)
        try:
            thread.start()
            while not ended.wait(_WATCH_SECONDS):
                show_progress(self._exchange.steps_done)
                if overdue := self._exchange.overdue():
                    raise overdue
        except BaseException:
            with self._writing:
                self._exchange.abort()
            if not ended.wait(_WATCH_SECONDS * 5):
                _interrupt(thread)
                ended.wait(_UNWIND_SECONDS)
            raise
        if errors:
            raise errors[0]

    async def _play(self) -> None:
        prepared, finished = self._prepared, False
        try:
            await self._exchange.start_remote_actors(self._states)
            await play(self._exchange, agenda(prepared.clock, prepared.calendar, self._days_done))
            finished = True
        finally:
            await self._exchange.stop_actors(patiently=finished)

    def _record(self, sender: str, receiver: str, message: Message, payload: str) -> None:
        self._recorder.record(sender, receiver, message, payload)

    def _end_day(self, saved: dict[str, SavedState]) -> None:
        # Tables, then the checkpoint, then the status: a kill between any two loses nothing.
        with self._writing:
            if self._exchange.is_aborted:
                raise Aborted
            self._recorder.finish_day(self._days_done)
            self._days_done += 1
            Checkpoint(
                days_done=self._days_done,
                actors=saved,
                referee=self._exchange.referee.save_state(),
                recorder=self._recorder.save_state(),
            ).write(self._folder)
            self._folder.update(days_done=self._days_done)
            self._day_ends.append(time.perf_counter())
            self._after_day(self._days_done)


def _interrupt(thread: threading.Thread) -> None:
    """Raises Aborted inside a thread, the only way to end an actor's endless loop."""
    if thread.ident:
        identity, error = ctypes.c_ulong(thread.ident), ctypes.py_object(Aborted)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(identity, error)
