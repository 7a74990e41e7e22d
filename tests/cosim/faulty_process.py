"""The example of a foreign actor, going wrong at one step in the way that its settings say."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import mosaik_api_v3

sys.path.insert(0, str(Path(__file__).parents[2] / "scenarios"))
from foreign_vpp import WindTrader


def die():
    os.kill(os.getpid(), signal.SIGKILL)


class Faulty(WindTrader):
    def create(self, num, model, setup, settings, state):
        self.fault, self.at = settings["fault"], settings["at"]
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        Path(settings["pids"]).write_text(f"{os.getpid()} {child.pid}")
        return super().create(num, model, setup, settings, state)

    def with_setpoints(self, kind):
        message = super().with_setpoints(kind)
        if message["step"] == self.at and kind == "Schedule":
            return getattr(self, self.fault)(message)
        return message

    def nan(self, message):
        return message | {"setpoints": {"park": {"p_mw": float("nan")}}}

    def wrong_length(self, message):
        return message | {"outlook_mw": {"park": [1.0, 2.0]}}

    def foreign_unit(self, message):
        return message | {"setpoints": {"stolen": {"p_mw": 1.0}}}

    def wrong_step(self, message):
        return message | {"step": 3}

    def silence(self, message):
        return None

    def exception(self, message):
        raise ZeroDivisionError("my own mistake")

    def exit(self, message):
        os._exit(3)

    def killed_busy(self, message):
        die()

    def killed_idle(self, message):
        threading.Timer(0.2, die).start()  # while the DSO of that test takes its time
        return message

    def stall(self, message):
        time.sleep(600)


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(Faulty(), configure_logging=False)
