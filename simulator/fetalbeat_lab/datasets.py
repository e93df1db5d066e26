"""What is known to be wrong, or unexpected, in the public recordings' references."""

import re
from pathlib import Path

from fetalbeat.files.readers import Recording

UNRELIABLE = frozenset({"a33", "a38", "a47", "a52", "a54", "a71", "a74"})
"""The records of Challenge 2013 set A whose references the literature leaves out."""


def is_unreliable(recording: Recording) -> bool:
    """Whether this is one of those records, and not another of the same name."""
    return recording.name in UNRELIABLE and recording.labels[0] == "AECG1"


def is_nifecgdb(recording: Recording) -> bool:
    """Its references are the mother's beats, and omit about 6% of them."""
    return re.fullmatch(r"ecgca\d+", recording.name) is not None


def has_adult_reference(recording: Recording, reference_file: Path | None) -> bool:
    """Whether the reference beats are an adult's: nifecgdb's, or an ECG database's ``.atr``."""
    return is_nifecgdb(recording) or (
        reference_file is not None and reference_file.suffix == ".atr"
    )
