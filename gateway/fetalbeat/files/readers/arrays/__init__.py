"""Files of named arrays: list the variables, choose the signal among them, and find its rate."""

from fetalbeat.files.readers.arrays.matlab import read_hdf5, read_matlab
from fetalbeat.files.readers.arrays.numpy_files import read_npy, read_npz
from fetalbeat.files.readers.arrays.wav import read_wav

__all__ = ["read_hdf5", "read_matlab", "read_npy", "read_npz", "read_wav"]
