"""A test asks for a mishap with a file named SIZE-SEED-STEP in the folder $MISHAPS."""

import os
import signal
import time
from pathlib import Path

seen = set()


def suffer(moment):
    if moment.endswith("-0"):
        assert not seen, "this module has served another run"
    seen.add(moment)
    order = Path(os.environ.get("MISHAPS", __file__), moment)
    if not order.exists():
        return
    mishap = order.read_text()
    if mishap != "always die":
        order.unlink()
    if mishap == "raise":
        raise ValueError("the gearbox broke")
    if mishap == "stall":
        order.with_name("stalled").write_text(str(os.getpid()))
        time.sleep(600)
    os.kill(os.getpid(), signal.SIGKILL)
