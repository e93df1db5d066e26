"""SL0 as it is usually written: the benchmark's baseline, and the tests' oracle.

Dense float64 matrices, an atom at every sample, one window a call. Only the pseudo-inverses are
prepared beforehand. It shares no code with the solver that it checks.
"""

import numpy as np

from fetalbeat.reconstruction.dictionaries import COMPLETE, SCALES
from fetalbeat.results import Floats
from fetalbeat_wire import WINDOW, Frame, Profile
from fetalbeat_wire.matrix import column_rows

HALVINGS = 10
STEPS = 3
STEP_SIZE = 2


class TextbookSolver:
    """The three dictionaries under one profile's Φ. They take about 350 MB for ``paper``."""

    def __init__(self, profile: Profile) -> None:
        phi = np.zeros((profile.rows, WINDOW))
        for rows in column_rows(profile):
            phi[rows, np.arange(WINDOW)] = 1
        self._problems: list[tuple[Floats, Floats, Floats]] = []
        for name, scales in SCALES.items():
            psi = np.hstack([_atoms(scale) for scale in scales])
            a = phi @ psi
            gram = a @ a.T
            gram += COMPLETE[name].ridge * gram.sum(axis=1).max() * np.eye(profile.rows)
            self._problems.append((psi, a, np.linalg.solve(gram, a).T.astype(np.float64)))

    def solve(self, frame: Frame) -> Floats:
        """The window in µV from each dictionary, one a row."""
        y = np.array(frame.values, dtype=np.float64) * frame.step
        windows = np.array([psi @ _sl0(a, inverse, y) for psi, a, inverse in self._problems])
        return (windows + frame.mean) * frame.uv_per_count


def _atoms(scale: float) -> Floats:
    n = np.arange(WINDOW)
    atoms: Floats = np.exp(-(((n[:, None] - n) / scale) ** 2))
    atoms[atoms < 1e-30] = 0  # denormal numbers would slow the baseline unfairly
    atoms /= np.linalg.norm(atoms, axis=0)
    return atoms


def _sl0(a: Floats, inverse: Floats, y: Floats) -> Floats:
    u = inverse @ y
    sigma = 2 * np.abs(u).max()
    for _ in range(HALVINGS if sigma else 0):
        for _ in range(STEPS):
            u -= STEP_SIZE * u * np.exp(-((u / sigma) ** 2))
            u -= inverse @ (a @ u - y)
        sigma /= 2
    return u
