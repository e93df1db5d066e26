"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from fetalbeat.files.readers.arrays.signals import signals_among
from fetalbeat.files.readers.arrays.variables import Variable
from fetalbeat.files.readers.containers.archives import check_members
from fetalbeat.files.readers.containers.scratch import explained
from fetalbeat.files.readers.signal import Hints, RecordingError, Signal, Warn


def read_npy(path: Path, hints: Hints, warn: Warn) -> list[Signal]:
    """The leads of the file's one array."""
    with explained(path, "NumPy file"), path.open("rb") as file:
        load = partial(np.load, path, mmap_mode="r", allow_pickle=False)
        return _signals(path, {"": (_header(file), load)}, hints, warn)


def read_npz(path: Path, hints: Hints, warn: Warn) -> list[Signal]:
    """The leads of one of the file's arrays."""

    def load(name: str) -> Any:
        with np.load(path, allow_pickle=False) as arrays:
            return arrays[name]

    arrays = {}
    with explained(path, "NumPy file"), zipfile.ZipFile(path) as archive:
        check_members(path, archive.infolist())
        for name in archive.namelist():
            with archive.open(name) as file:
                arrays[name.removesuffix(".npy")] = (_header(file), partial(load, name))
        return _signals(path, arrays, hints, warn)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read = (
        np.lib.format.read_array_header_1_0
        if is_first_version
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    return shape, dtype


def _signals(path: Path, arrays: dict[str, Any], hints: Hints, warn: Warn) -> list[Signal]:
    variables = [
        variable
        for name, ((shape, dtype), load) in arrays.items()
        for variable in _variables(name, shape, dtype, load)
    ]
    has_objects = any(dtype.hasobject for (_, dtype), _ in arrays.values())
    if has_objects and not any(variable.is_matrix for variable in variables):
        raise RecordingError(
            f"{path} holds pickled Python objects, which are never loaded, as they can run code. "
            "Save plain arrays of numbers."
        )
    return signals_among(path, variables, hints, warn)


def _variables(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], Any]
) -> Iterator[Variable]:
    if dtype.kind in "iufUS":
        yield Variable(name, shape, dtype.kind in "US", load)
    elif dtype.names and not dtype.hasobject:
        whole = cache(load)
        for field in dtype.names:
            pick = partial(lambda field: whole()[field], field)
            own = dtype[field]
            yield from _variables(f"{name}.{field}".lstrip("."), shape + own.shape, own.base, pick)
