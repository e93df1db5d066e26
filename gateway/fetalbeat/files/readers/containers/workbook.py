"""An Excel workbook's sheet, written out as a text table."""

import datetime
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from fetalbeat.files.readers.containers.archives import check_members
from fetalbeat.files.readers.containers.scratch import Scratch, choose, explained
from fetalbeat.files.readers.signal import MAX_SIGNALS, RecordingError

_MOST_ROWS = 1 << 20  # Excel's own limit
_MOST_HELD_BYTES = 50_000_000  # of texts and styles, which are not read a row at a time
_FEWEST_ROWS = 200  # a shorter sheet holds notes


def unpack_workbook(path: Path, wanted: str | None, scratch: Scratch) -> Path:
    """The sheet that is wanted, or the only long one."""
    import openpyxl

    target = scratch.folder() / path.name
    with explained(path, "workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        _check_size(path)
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            long = [name for name, sheet in sheets.items() if _is_long(sheet)]
            name = choose(path, "sheet", list(sheets), long or list(sheets), wanted)
            with target.open("w", encoding="utf-8") as table:
                table.writelines(_lines(path, _rows(sheets[name])))
    return target


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
    check_members(path, parts)
    if sum(p.file_size for p in parts if "worksheets/" not in p.filename) > _MOST_HELD_BYTES:
        raise RecordingError(f"{path} holds over 50 MB of text. Save the table as CSV.")


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    yield from sheet.iter_rows(values_only=True)


def _is_long(sheet: Any) -> bool:
    rows = islice(_rows(sheet), 20 * _FEWEST_ROWS)
    return sum(cell is not None for row in rows for cell in row[:1] + row[-1:]) > 2 * _FEWEST_ROWS


def _lines(path: Path, rows: Iterable[tuple[object, ...]]) -> Iterator[str]:
    """A line for each row, as wide as the widest so far, less the empty ones at the end."""
    width = empty = 0
    for number, row in enumerate(rows, 1):
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if number > _MOST_ROWS or len(cells) > MAX_SIGNALS:
            raise RecordingError(
                f"{path} is over the limit of {_MOST_ROWS} rows or {MAX_SIGNALS} columns. "
                "A table needs one row for each sample, and one column for each lead."
            )
        if not cells:
            empty += 1
            continue
        width = max(width, len(cells))
        yield ("\t" * (width - 1) + "\n" if width > 1 else '""\n') * empty
        yield "\t".join(cells + [""] * (width - len(cells))) + "\n"
        empty = 0


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds():.6f} s"
    return "" if cell is None else " ".join(str(cell).split())
