"""The two ways things go wrong: bad input (exit status 2) and a failed run (exit status 1)."""


class VppcosimError(Exception):
    """Base of every error that is meant for the user and is shown without a traceback."""


class InputError(VppcosimError):
    """Bad input. Each problem names the file, the place in it, the cause and the way out."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class RunError(VppcosimError):
    """A run that started and could not finish."""
