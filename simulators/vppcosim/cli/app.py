"""Collects the commands, and turns errors into messages and exit statuses."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from vppcosim import __version__
from vppcosim.errors import InputError, VppcosimError

_FIRST_IN_HELP = ("run", "list", "init", "check", "inspect", "audit", "report", "export")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Co-simulate electricity markets, virtual power plants and a distribution system operator."""


def _build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    names = {module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])}
    for name in [*(n for n in _FIRST_IN_HELP if n in names), *sorted(names - {*_FIRST_IN_HELP})]:
        module = importlib.import_module(f"vppcosim.cli.{name}")
        if hasattr(module, "command"):
            app.command(name.replace("_", "-"))(module.command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        _build_app()(args=arguments, prog_name="vppcosim")
    except VppcosimError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
