"""A recording's results as files that other tools read."""

from pathlib import Path

from fetalbeat.files.export.contents import Contents, Format

__all__ = ["Contents", "Format", "write"]


def write(contents: Contents, file_format: Format, path: Path) -> None:
    """Write one file. WFDB is several: a zip of them, or if `path` is no .zip, beside it."""
    # Each writer is imported when it is wanted: wfdb alone takes a second, and brings pandas.
    match file_format:
        case Format.CSV:
            from fetalbeat.files.export.table import write_csv

            write_csv(contents, path)
        case Format.WFDB:
            from fetalbeat.files.export.physionet import write_wfdb

            write_wfdb(contents, path)
        case Format.EDF:
            from fetalbeat.files.export.edf import write_edf

            write_edf(contents, path)
        case Format.FHIR:
            from fetalbeat.files.export.fhir import write_fhir

            write_fhir(contents, path)
