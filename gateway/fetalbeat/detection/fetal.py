"""The fetal beats, in what is left when the mother's ECG is cancelled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fetalbeat.detection.beats import NO_BEATS, Beats, join
from fetalbeat.detection.evidence import Match
from fetalbeat.detection.filters import FS, median, samples
from fetalbeat.detection.matching import Residual
from fetalbeat.detection.peaks import find_beats, peak_log_odds
from fetalbeat.detection.rhythm import Rhythm
from fetalbeat.detection.steady import find_steady_beats, steady_log_odds

RHYTHM = Rhythm(
    shortest_s=0.235,  # 240 bpm, with room for its variation
    longest_s=1.4,  # 50 bpm, likewise: a deep deceleration must stay in range
    variability=0.02,
    steady=0.25,
    irregular=0.002,
    appearing=1e-4,
)
ARRHYTHMIA = replace(RHYTHM, steady=0.1, irregular=0.02)  # one beat in two may come at any time
MORE_BEATS = 1.15  # for a few more beats the usual rhythm is not given up
FEWEST_BEATS = 4  # to learn a shape from
# Heights, in units of the noise:
FAINT = 1.5  # the least that a steady rhythm can be followed at
PLAIN = 2.5  # the least that leaves reliable peaks
TALL = 3.5  # enough to show where a rhythm breaks
CLEAR = 5.0  # enough to be believed with no rhythm at all
PLAIN_LOG_ODDS_PER_S = 4.0  # no other form of the QRS need be tried after this much evidence


@dataclass(frozen=True)
class Track:
    """Fetal beats, with the filter output in which they were found."""

    beats: Beats
    match: Match

    @cached_property
    def complete(self) -> bool:
        """Whether tall beats run through the whole window, so that nothing is left to find."""
        match, at = self.match, self.beats.indices
        return bool(
            self.beats.intervals.sum() > match.output.size - samples(1.0)
            and match.visibility(at).min() > PLAIN
            and (match.output[at] > 0.4 * match.expected[at]).all()
        )


def search_fetal_beats(residual: Residual) -> Track:
    """Look for a rhythm of spikes of either polarity, knowing nothing of their shape."""
    plain = PLAIN_LOG_ODDS_PER_S * residual.signal.size / FS
    forms, most = [], -1.0
    for form in residual.match_any_shape():
        forms.append(form)
        match = replace(form, expected=form.expected * max(_typical_peak(form), PLAIN))
        if (log_odds := peak_log_odds(match, RHYTHM)) > most:
            most, likeliest = log_odds, match
        if most > 2 * plain:
            break
    best = Track(find_beats(likeliest, RHYTHM), likeliest)
    if most < plain:
        forms = [replace(form, expected=form.expected * FAINT) for form in forms]
        match = max(forms, key=steady_log_odds)
        faint = find_steady_beats(match)
        if faint.log_odds > best.beats.log_odds / 2 and len(faint) > len(best.beats):
            best = Track(faint, match)
    return refine_fetal_beats(residual, best)


def refine_fetal_beats(residual: Residual, track: Track) -> Track:
    """Find the beats again, with their own mean shape as the filter."""
    if len(track.beats) < FEWEST_BEATS:
        return Track(NO_BEATS, track.match)
    match = residual.match_shape_of(track.beats, track.match)
    beats = find_beats(match, RHYTHM)
    if _may_be_arrhythmic(beats, match):
        irregular = find_beats(match, ARRHYTHMIA)
        if irregular.log_odds > beats.log_odds and len(irregular) > MORE_BEATS * len(beats):
            beats = irregular
    track = Track(beats, match)
    return track if track.complete else Track(_add_faint_beats(beats, match), match)


def _may_be_arrhythmic(beats: Beats, match: Match) -> bool:
    """Clear beats with room for more: in bigeminy every other beat alone is a regular rhythm."""
    if len(beats) < FEWEST_BEATS or median(match.visibility(beats.indices)) < CLEAR:
        return False
    return bool(np.diff(beats.times).max() > 2 * samples(RHYTHM.shortest_s) + samples(0.1))


def _typical_peak(form: Match) -> float:
    """The height that most stretches of 0.6 s reach, in units of the usual noise."""
    span = samples(0.6)
    heights = form.output / np.sqrt(np.maximum(form.variance, form.expected**2))
    return 0.9 * median(heights[: heights.size // span * span].reshape(-1, span).max(axis=1))


def _add_faint_beats(peaks: Beats, match: Match) -> Beats:
    """Tall beats are believed as they are; among the rest the steady rhythm decides."""
    steady = find_steady_beats(match)
    alone = np.abs(steady.distance(peaks.times)) > samples(0.6)
    believed = alone | (match.visibility(peaks.indices) > TALL)
    tall = peaks.where(believed)
    free = (np.abs(tall.distance(steady.times)) > samples(RHYTHM.shortest_s)) & ~tall.spans(
        steady.times
    )
    return join(peaks, believed, steady, free)
