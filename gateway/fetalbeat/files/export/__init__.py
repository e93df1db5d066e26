"""A recording's results as files that other tools read, written piece by piece."""

from collections.abc import Generator
from pathlib import Path

from fetalbeat.files.export import edf, fhir, physionet, table
from fetalbeat.files.export.contents import LONGEST_S, PIECE_S, Contents, Format

__all__ = ["LONGEST_S", "PIECE_S", "Contents", "Format", "stream", "write"]


def stream(contents: Contents, file_format: Format, name: str) -> Generator[bytes, None, None]:
    """The bytes of a file called `name`, less its suffix. WFDB is a zip of several.

    Each piece takes little time and memory, and may be empty. Close the generator to stop early.
    """
    match file_format:
        case Format.CSV:
            return table.pieces(contents)
        case Format.WFDB:
            return physionet.zipped(contents, name)
        case Format.EDF:
            return edf.pieces(contents)
        case Format.FHIR:
            return fhir.pieces(contents)


def write(contents: Contents, file_format: Format, path: Path) -> None:
    """Write one file; or, for WFDB and a `path` that is no .zip, the loose files beside it."""
    if file_format is Format.WFDB and path.suffix.lower() != ".zip":
        files = physionet.files(contents, path.stem)
    else:
        files = iter([(path.name, stream(contents, file_format, path.stem))])
    for name, pieces in files:
        with path.with_name(name).open("wb") as file:
            file.writelines(pieces)
