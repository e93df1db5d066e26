"""Writing for a terminal: harmless text, and a progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def printable(text: str) -> str:
    """The text without the line breaks and escapes that a file name or a label may hold."""
    return "".join(character if character.isprintable() else " " for character in text)


@contextmanager
def progress_bar(title: str, total: float) -> Iterator[Callable[[float], None]]:
    """Give a function that takes how much is done. Into a file or a pipe, each tenth is a line."""
    title = printable(title)
    if not sys.stderr.isatty():
        said = 0

        def say(done: float) -> None:
            nonlocal said
            if (tenths := min(int(10 * done / total), 10)) > said:
                said = tenths
                print(f"{title}: {10 * tenths}%", file=sys.stderr, flush=True)

        yield say
        return

    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.update(task, completed=done)
