"""Runs the code blocks of a page of the docs."""

import re
import shlex
import subprocess
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def follow(page, folder, python):
    """Saves each block that starts with `# NAME.EXT`, and runs each line of each sh block."""
    ran = 0
    for language, code in re.findall(
        r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(), re.S | re.M
    ):
        if name := re.match(r"# ([\w.]+\.\w+)\n", code):
            (folder / name[1]).write_text(code)
        elif language == "sh":
            for program, *words in map(shlex.split, code.splitlines()):
                start = [python] if program == "python" else [python, "-m", program]
                done = subprocess.run([*start, *words], cwd=folder, capture_output=True, text=True)
                assert done.returncode == 0, f"{words}\n{done.stdout}{done.stderr}"
                ran += 1
    assert ran
