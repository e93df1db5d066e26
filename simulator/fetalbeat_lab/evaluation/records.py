"""The records of a folder that are to be scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from fetalbeat.files.readers import RecordingError
from fetalbeat.files.readers.formats import EDF_SUFFIXES, OTHER_SUFFIXES, record_name
from fetalbeat.files.readers.reference import reference_file


@dataclass(frozen=True)
class Job:
    """A record, and its leads as ``--lead`` names them."""

    path: Path
    lead: str


def find_jobs(folder: Path, wanted: Sequence[str], lead: str) -> list[Job]:
    """Every record in the folder, or those ``wanted``, each a NAME[:LEAD] that may hold a ``*``."""
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise RecordingError(f"{folder} cannot be listed: {error.strerror}.") from None
    records: dict[str, Path] = {}
    for suffix in (".hea", *EDF_SUFFIXES, *OTHER_SUFFIXES):  # a record in two formats counts once
        for path in files:
            # Another file with no reference is more likely notes or results than a recording.
            if path.suffix.lower() == suffix and (
                suffix not in OTHER_SUFFIXES or reference_file(path)
            ):
                records.setdefault(record_name(path), path)
    if not records:
        raise RecordingError(
            f"{folder} holds no WFDB record, EDF file, or table with reference beats. "
            "Folders inside it are not searched."
        )

    jobs = []
    for item in [item.strip() for items in wanted or ["*"] for item in items.split(",")]:
        pattern, _, own_lead = item.partition(":")
        paths = [
            path
            for name, path in sorted(records.items())
            if pattern in (name, path.name) or fnmatchcase(name, pattern)
        ]
        if not paths:
            raise RecordingError(f"{folder} has no record {pattern!r}.")
        jobs += [Job(path, own_lead or lead) for path in paths]
    return list(dict.fromkeys(jobs))
