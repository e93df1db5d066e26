"""MATLAB files: versions 4 and 5 through SciPy, and 7.3, which is HDF5, through h5py."""

import math
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fetalbeat.files.readers.arrays.physionet_info import read_info
from fetalbeat.files.readers.arrays.signals import signals_among
from fetalbeat.files.readers.arrays.variables import Variable
from fetalbeat.files.readers.containers.scratch import check_unpacked, explained
from fetalbeat.files.readers.signal import MAX_SIGNALS, Hints, RecordingError, Signal, Warn

_NUMBERS = re.compile(r"double|single|u?int\d+")
_HEADER_BYTES = 128
_COMPRESSED = 15
_MOST_STRUCTURE_BYTES = 250_000_000  # it must be loaded whole to see what it holds
_MOST_MEMBERS = 1000  # of a cell array or an array of structures


def read_matlab(path: Path, hints: Hints, warn: Warn) -> list[Signal]:
    """The leads of one variable of a file of version 4 or 5, which "-v6" and "-v7" also write."""
    from scipy.io import whosmat

    with explained(path, "MATLAB file"):
        sizes = _unpacked_sizes(path)
        variables: list[Variable] = []
        for number, (name, shape, kind) in enumerate(whosmat(path, appendmat=False)):
            if _NUMBERS.fullmatch(kind) or kind == "char":
                variables.append(Variable(name, shape, kind == "char", partial(_load, path, name)))
            elif kind in ("struct", "cell") and math.prod(shape) <= _MOST_MEMBERS:
                if sizes[number] > _MOST_STRUCTURE_BYTES:
                    raise RecordingError(
                        f"{path}: {name} is over the limit of 250 MB for a structure or a cell "
                        "array. Save the signal as a variable of its own, or with -v7.3."
                    )
                variables += _members(name, _load(path, name))
        return _signals(path, variables, hints, warn)


def read_hdf5(path: Path, hints: Hints, warn: Warn) -> list[Signal]:
    """The leads of one variable of a file of version 7.3."""
    try:
        import h5py
    except ImportError:
        raise RecordingError(
            f"{path} is a MATLAB 7.3 file, which needs h5py: pip install 'fetalbeat[matlab]'. "
            "Or save it again with -v7."
        ) from None

    variables: list[Variable] = []

    def visit(name: str, item: Any) -> None:
        # Data that lies in other files is not followed.
        if (
            isinstance(item, h5py.Dataset)
            and item.shape is not None
            and not (name.startswith("#") or item.external or item.is_virtual)
        ):
            check_unpacked(path, math.prod(item.chunks or ()) * item.dtype.itemsize)
            variables.extend(_dataset(name.replace("/", "."), item))

    with explained(path, "MATLAB 7.3 file"):
        h5py.File(path, "r", locking=False).visititems(visit)  # it stays open with its datasets
        return _signals(path, variables, hints, warn)


def _signals(path: Path, variables: Sequence[Variable], hints: Hints, warn: Warn) -> list[Signal]:
    if any(v.name == "datastart" and math.prod(v.shape) > 1 for v in variables):
        raise RecordingError(
            f"{path} is LabChart's, with its channels and blocks end to end. Export it as text."
        )
    info = read_info(path)
    if info is None:
        return signals_among(path, variables, hints, warn)
    hints = hints if hints.ignore_time else replace(hints, fs=info.fs)
    return info.describe(signals_among(path, variables, hints, warn))


def _unpacked_sizes(path: Path) -> list[int]:
    """Each variable's size in version 5, from its first bytes. The compressed must be in bounds."""
    sizes, unpacked = [], 0
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES)[-2:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            following = file.tell() + size
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8)
                size = struct.unpack(f"{order}II", inner)[1]
                check_unpacked(path, unpacked := unpacked + size)
            sizes.append(size)
            file.seek(following)
    return sizes


def _load(path: Path, name: str) -> Any:
    from scipy.io import loadmat

    array = loadmat(path, appendmat=False, variable_names=[name])[name]
    if array.dtype.kind == "c":
        raise RecordingError(f"{path}: {name} holds complex numbers.")
    return array


def _members(name: str, array: Any) -> Iterator[Variable]:
    """The arrays inside structures and cells, named as MATLAB would index them."""
    if type(array) is not np.ndarray:  # a sparse matrix, a function or an object
        return
    if not array.dtype.hasobject:
        yield from Variable.of(name, array)
        return
    items = array.ravel()[:_MOST_MEMBERS]
    if all(type(item) is np.ndarray and item.dtype.kind == "U" for item in items):
        yield from Variable.of(name, np.array(["".join(item.ravel()) for item in items]))
        return
    for number, item in enumerate(items, 1):
        if not array.dtype.names:
            yield from _members(f"{name}{{{number}}}", item)
        for field in array.dtype.names or ():
            own = f"{name}({number})" if items.size > 1 else name
            yield from _members(f"{own}.{field}", item[field])


def _dataset(name: str, item: Any) -> Iterator[Variable]:
    kind = _class_of(item)
    if kind == "cell" and item.size <= MAX_SIGNALS:
        members = [item.file[reference] for reference in item[()].ravel()]
        if all(_class_of(member) == "char" for member in members):
            yield from Variable.of(name, np.array(["".join(_texts(member)) for member in members]))
        else:
            for number, member in enumerate(members, 1):
                if _NUMBERS.fullmatch(_class_of(member)):
                    yield from Variable.of(f"{name}{{{number}}}", member)
    elif kind == "char":
        yield from Variable.of(name, np.array(_texts(item)))
    elif (not kind or _NUMBERS.fullmatch(kind)) and "MATLAB_empty" not in item.attrs:
        yield from Variable.of(name, item)


def _class_of(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _texts(item: Any) -> list[str]:
    """A matrix of characters is stored as UTF-16, transposed."""
    if item.size > 100 * MAX_SIGNALS or "MATLAB_empty" in item.attrs:
        return []
    rows = np.atleast_2d(item[()].T).astype("<u2")
    return [row.tobytes().decode("utf-16-le", "replace") for row in rows]
