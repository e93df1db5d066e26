"""Accuracy against the bytes that the link costs."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

MARKERS = "osD^vP"  # so that the methods can be told apart without colour


def draw_accuracy_against_bytes(
    path: Path,
    bytes_per_s: Mapping[str, float],
    curves: Mapping[str, Mapping[str, Sequence[float]]],
) -> None:
    """Draw a panel for each set of leads, with a line for each method and a point for each link."""
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    places = list(bytes_per_s.values())
    labels = [f"{count:.0f}\n{link}" for link, count in bytes_per_s.items()]
    for number, (title, methods) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(1, len(curves), number)
        for (method, f1s), marker in zip(methods.items(), MARKERS, strict=True):
            axes.plot(places, f1s, marker=marker, label=method)
        axes.set(title=title, xlabel="Bytes a second", ylabel="Mean fetal F1, %")
        axes.set_xticks(places, labels)
        axes.set_xlim(left=0)
        axes.grid(alpha=0.3)
    figure.legend(handles=axes.get_lines(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)
