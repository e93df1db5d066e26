"""Score a heart rate trace as clinical trials do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetalbeat_lab.scoring.beats import Floats, Span, percent

EPOCH_S = 2.0
AGREEMENT = 0.10


@dataclass(frozen=True)
class RateScore:
    """Counts of 2 s epochs. Scores add up to their pooled score."""

    epochs: int = 0
    shown: int = 0
    agreeing: int = 0
    longest_gap_s: float = 0.0

    def __add__(self, other: "RateScore") -> "RateScore":
        return RateScore(
            self.epochs + other.epochs,
            self.shown + other.shown,
            self.agreeing + other.agreeing,
            max(self.longest_gap_s, other.longest_gap_s),
        )

    @property
    def ppa(self) -> float:
        """Positive percent agreement: epochs within 10% of the reference. No output fails."""
        return percent(self.agreeing, self.epochs)

    @property
    def wrong(self) -> float:
        """The percentage of the shown time that is over 10% wrong; NaN if nothing is shown."""
        return percent(self.shown - self.agreeing, self.shown)


def score_rate(
    trace_bpm: Floats, period_s: float, reference_s: Floats, *, holes: Sequence[Span] = ()
) -> RateScore:
    """Compare a trace, in which NaN is a gap, with the rate of each reference interval.

    An epoch is scored if the reference covers it whole. The rate that it shows is the mean of its
    samples that are not gaps, and is compared with the reference's mean over those same samples.
    """
    times_s = np.arange(trace_bpm.size) * period_s
    interval = np.searchsorted(reference_s, times_s, side="right") - 1
    covered = (interval >= 0) & (interval < reference_s.size - 1)
    interval = interval.clip(0, reference_s.size - 2)
    covered &= ~np.isin(reference_s[interval], [start_s for start_s, _ in holes])
    true_bpm = 60 / np.diff(reference_s)[interval]
    shown = np.isfinite(trace_bpm)

    per_epoch = round(EPOCH_S / period_s)

    def sums(values: Floats) -> Floats:
        whole = values[: values.size // per_epoch * per_epoch]
        return np.asarray(whole.reshape(-1, per_epoch).sum(axis=1))

    scored = sums(covered.astype(np.float64)) == per_epoch
    true_sums = sums(np.where(shown, true_bpm, 0))[scored]
    errors = np.abs(sums(np.where(shown, trace_bpm, 0))[scored] - true_sums)
    edges = np.flatnonzero(np.diff(covered & ~shown, prepend=False, append=False))
    return RateScore(
        epochs=int(scored.sum()),
        shown=int((true_sums > 0).sum()),
        agreeing=int(((true_sums > 0) & (errors <= AGREEMENT * true_sums)).sum()),
        longest_gap_s=float(np.diff(edges)[::2].max(initial=0) * period_s),
    )
