"""`python run_cosim.py ARGS` is `vppcosim run ARGS`. With no arguments it runs `cigre_mv`."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

VENV = Path(__file__).resolve().parent / ".venv"

if __name__ == "__main__":
    if find_spec("vppcosim"):
        from vppcosim.cli import main

        main(["run", *sys.argv[1:]])
    python = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if python.exists() and Path(sys.prefix) != VENV:  # the one that `make` sets up
        sys.exit(subprocess.call([python, __file__, *sys.argv[1:]]))
    sys.exit("vppcosim is not installed. Use `make run`, or `pip install .")
