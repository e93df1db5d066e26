"""Download ``physionet:DATABASE/RECORD`` into a cache, once."""

import os
import re
import tempfile
from pathlib import Path

from fetalbeat.files.readers.signal import RecordingError

PREFIX = "physionet:"
_DEFAULT_URL = "https://physionet.org/files"
# Each database's folder on the server, and a record's files. The one to open comes last, so that
# it is in the cache only when the others are.
_DATABASES = {
    "challenge-2013": ("challenge-2013/1.0.0/set-a", (".dat", ".fqrs", ".hea")),
    "adfecgdb": ("adfecgdb/1.0.0", (".edf.qrs", ".edf")),
    "nifecgdb": ("nifecgdb/1.0.0", (".edf.qrs", ".edf")),
    "nifeadb": ("nifeadb/1.0.0", (".dat", ".hea")),
}
_NAME = re.compile(rf"{PREFIX}([\w-]+)/(?:set-a/)?(\w+)(?:\.(?:edf|hea|dat))?", re.ASCII)
_REFERENCES = (".fqrs", ".edf.qrs")
_TIMEOUT_S = 30


def fetch(name: str) -> Path:
    """The record's header or EDF file in the cache, downloaded if it is not there."""
    match = _NAME.fullmatch(name)
    if not match or match[1] not in _DATABASES:
        raise RecordingError(
            f"{name} is not of the form {PREFIX}DATABASE/RECORD, such as {PREFIX}adfecgdb/r01. "
            f"The databases are {', '.join(_DATABASES)}."
        )
    database, record = match.groups()
    remote, suffixes = _DATABASES[database]
    folder = _cache() / database
    wanted = folder / f"{record}{suffixes[-1]}"
    base = os.environ.get("FETALBEAT_PHYSIONET_URL", _DEFAULT_URL).rstrip("/")
    try:
        if not wanted.is_file():
            folder.mkdir(parents=True, exist_ok=True)
            for suffix in suffixes:
                url = f"{base}/{remote}/{record}{suffix}"
                found = _download(name, url, folder / f"{record}{suffix}")
                if not found and suffix not in _REFERENCES:
                    raise RecordingError(f"{name}: there is no such record ({url} was not found).")
    except OSError as error:
        raise RecordingError(
            f"{name} cannot be saved in {folder}: {error.strerror}. "
            "Set FETALBEAT_CACHE to another folder."
        ) from None
    return wanted


def _cache() -> Path:
    if chosen := os.environ.get("FETALBEAT_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fetalbeat"


def _download(name: str, url: str, target: Path) -> bool:
    """Save the whole file or nothing. False if the server does not have it."""
    import httpx

    try:
        with (
            httpx.stream("GET", url, follow_redirects=True, timeout=_TIMEOUT_S) as response,
            tempfile.TemporaryDirectory(dir=target.parent) as scratch,
        ):
            if response.status_code == httpx.codes.NOT_FOUND:
                return False
            if not response.is_success:
                raise RecordingError(f"{name}: {url} answered {response.status_code}.")
            if "text/html" in response.headers.get("content-type", ""):
                raise RecordingError(f"{name}: {url} gave a web page, perhaps a network's login.")
            partial = Path(scratch, target.name)
            with partial.open("wb") as file:
                file.writelines(response.iter_bytes())
            partial.replace(target)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise RecordingError(f"{name} could not be downloaded from {url}: {error}") from None
    return True
