"""Warnings and errors: one line each, on standard error."""

import sys
from typing import NoReturn

import typer


def warn(message: str) -> None:
    """Tell the user something that does not stop the command."""
    _say("warning", message)


def complain(message: str) -> None:
    """Name what went wrong with one input of several; the caller sets the exit status."""
    _say("error", message)


def fail(message: str) -> NoReturn:
    """Name the cause and end the command with status 1."""
    complain(message)
    raise typer.Exit(1)


def _say(kind: str, message: str) -> None:
    # A file name or a label may hold line breaks or terminal escapes.
    line = "".join(character if character.isprintable() else " " for character in message)
    print(f"{kind}: {line}", file=sys.stderr)
