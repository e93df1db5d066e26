"""Every recurring waveform in an excerpt: find one, cancel it, and look underneath."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fetalbeat.detection.following import LIKELY, Role, Source, Track, follow
from fetalbeat.detection.rhythm import kinds
from fetalbeat.detection.rhythm.beats import Beats
from fetalbeat.detection.rhythm.model import Rhythm
from fetalbeat.detection.roles.casting import Cast, cast_roles
from fetalbeat.detection.roles.locking import CLOCKLIKE, is_echo, wander
from fetalbeat.detection.search import CLUTTER, Guess, search_narrow, search_wide
from fetalbeat.detection.waveform.cancellation import Waveform
from fetalbeat.detection.waveform.excerpt import BLOCK, Excerpt
from fetalbeat.detection.waveform.filters import median, quantile, samples
from fetalbeat.detection.waveform.matching import Match
from fetalbeat.detection.waveform.noise import Noise
from fetalbeat.detection.waveform.qrs import Qrs
from fetalbeat.detection.waveform.stacking import swing
from fetalbeat.results import Floats

MOST_SOURCES = 4  # two hearts and two rivals, or twins and one
FEWEST_BEATS = 4  # to learn a shape from
GUESS_LOG_ODDS = 1.0  # for a guess to be worth a shape of its own
KEPT_LOG_ODDS = 10.0  # for a rhythm to be cancelled and remembered
KNOWN_LOG_ODDS = 3.0
TALL = 3.0  # noise units: enough to show more of a beat than its QRS
CLEAR = 5.0  # enough to be believed with no rhythm at all
CHOSEN_NOISE = 1.3
MACHINE_PRECEDENCE = 2.0
ADULT_PITCH_HZ, ADULT_BPM = 21.0, 120.0
LEAST_CLUTTER = 0.08
STEADY_HEIGHT_S = 4.0  # a QRS keeps its height for about this long, on either side


class Survey:
    """The tracks of one excerpt, the strongest first, and what each adds to the leads."""

    def __init__(self, excerpt: Excerpt, known: Sequence[Source] = ()) -> None:
        """Look first where the `known` sources say, and then widely for what else there is."""
        self.excerpt = excerpt
        self.tracks: list[Track] = []
        self.models: list[Floats] = []
        self.rest = excerpt.clean
        for track, model in zip(*follow(excerpt, known), strict=True):
            if _recurs(track):
                self._add(track, model)
        self._remembered = {id(track.source.qrs): track.source.qrs for track in self.tracks}
        self._relearn()
        remembered = len(self.tracks)
        while len(self.tracks) < MOST_SOURCES and self._discover():
            pass
        if len(self.tracks) > remembered:
            self._relearn()

    @cached_property
    def cast(self) -> Cast:
        """Who is who among the tracks."""
        return cast_roles(self.tracks, self.excerpt)

    def _add(self, track: Track, model: Floats) -> None:
        vars(self).pop("cast", None)
        self.tracks.append(track)
        self.models.append(model)
        self.rest = self.rest - model

    def _listen(self) -> None:
        self.noise = Noise.of(self.excerpt, self.rest)
        self.views = self.noise.views(self.excerpt)
        self._sound = self.noise.sound_leads(self.excerpt)

    def _discover(self) -> bool:
        """Add the strongest rhythm that is left, if there is one."""
        self._listen()
        cast = self.cast
        track = self._settle(search_wide(self.excerpt, self.rest)) if not self.tracks else None
        if track is None:
            cancelled = [known.beats.indices for known in self.tracks]
            view = self.views[0]
            faint = cast.fetus is None and cast.needed > 0  # a heart, but no fetus
            track = self._settle(search_narrow(self.rest, view, cancelled, faint=faint))
        if track is None and self.tracks and not any(map(self._is_adult, self.tracks)):
            track = self._settle(search_wide(self.excerpt, self.rest))
        if track is None or any(_is_more_of(track, known) for known in self.tracks):
            return False
        self._add(*self._with_waveforms(track, self.rest))
        return True

    def _is_adult(self, track: Track) -> bool:
        """Whether it is so plainly the mother that she need not be looked for again."""
        throughout = track.beats.followed_s > 0.8 * self.excerpt.usable_s
        wide = track.source.qrs.pitch_hz < ADULT_PITCH_HZ and track.beats.rate_bpm < ADULT_BPM
        return throughout and (wide or track.source.role is Role.MOTHER)

    def _settle(self, guess: Guess) -> Track | None:
        """Find the beats again, with their own mean shape as the filter, until they settle."""
        beats, match, rhythm = guess
        if beats.log_odds < GUESS_LOG_ODDS or len(beats) < FEWEST_BEATS:
            return None
        for _ in range(3):
            qrs, _ = Qrs.learn(self.rest, beats.times, self._trust(beats, match), self.noise)
            rhythms = [rhythm, kinds.HEART]
            clutter = CLUTTER if median(match.variance[beats.indices]) < TALL**-2 else LEAST_CLUTTER
            track = self._find(Source(qrs, rhythm, clutter), self.rest, self.tracks, rhythms)
            if len(track.beats) < FEWEST_BEATS or track.beats.log_odds < GUESS_LOG_ODDS:
                return None
            settled = np.mean(np.abs(beats.distance(track.beats.times)) < samples(0.03)) > 0.9
            beats, match, rhythm = track.beats, track.match, track.source.rhythm
            if settled:
                break
        return track if _recurs(track) else None

    def _relearn(self) -> None:
        """Learn each source again, and find it again, with all the others out of the way."""
        if not self.tracks:
            return
        self._listen()
        order = sorted(range(len(self.tracks)), key=lambda n: -_precedence(self.tracks[n]))
        tracks, models = [self.tracks[n] for n in order], [self.models[n] for n in order]
        self.tracks, self.models = [], []
        vars(self).pop("cast", None)
        for number, (track, model) in enumerate(zip(tracks, models, strict=True)):
            self.rest = alone = self.rest + model
            beats, source = track.beats, track.source
            trust = self._trust(beats, track.match)
            known = self._remembered.get(id(source.qrs)) if track.clarity < CLEAR else None
            qrs, shift = Qrs.learn(alone, beats.times, trust, self.noise, known)
            rhythms = [kinds.HEART if source.role is Role.MACHINE else source.rhythm]
            if track.clarity > CLEAR and source.rhythm in kinds.FETAL_RHYTHMS:
                rhythms = [kinds.HEART] if _is_even(track) else [*kinds.FETAL_RHYTHMS]
            role = source.role if source.role and qrs.is_like(source.qrs) else None
            source = replace(source, qrs=qrs, clutter=LEAST_CLUTTER, role=role)
            track = self._find(source, alone, self.tracks, rhythms, beats.times + shift, trust)
            if _recurs(track):
                rivalry = max(
                    (qrs.response_to(t.source.qrs) for t in tracks[number + 1 :]), default=0
                )
                clutter = min(max(0.4 * rivalry, LEAST_CLUTTER), CLUTTER)
                self._add(*self._with_waveforms(track.having(clutter=clutter), alone))

    def _find(
        self,
        source: Source,
        signals: Floats,
        stronger: Sequence[Track],
        rhythms: Sequence[Rhythm],
        times: Floats | None = None,
        trust: Floats | None = None,
    ) -> Track:
        """Follow a source with the likeliest rhythm. Beats at known `times` give its height."""
        match = source.match(signals, self.views, stronger)
        # Beats are chosen for being peaks, so noise adds to their mean height.
        gain = np.sqrt(max(1 - CHOSEN_NOISE * quantile(match.variance[::BLOCK], 0.4), 0.5))
        if times is not None and trust is not None:
            heights = _running_heights(match, times, trust.max(axis=0)) * gain
            match, gain = (
                match.scaled(np.interp(np.arange(match.output.size), times, heights)),
                heights[-1],
            )
        else:
            match = match.scaled(gain)
        return Track.of(replace(source, gain=float(gain)), match, [*rhythms, kinds.MOTOR_UNIT])

    def _with_waveforms(self, track: Track, signals: Floats) -> tuple[Track, Floats]:
        beats = track.beats
        likely = beats.probability > LIKELY
        trust = self._trust(beats, track.match)[:, likely]
        tall = track.clarity > TALL and track.source.rhythm is not kinds.MOTOR_UNIT
        swing_uv = swing(signals * self.noise.evening[:, None], beats.times, beats.intervals)
        model, waveforms = np.zeros(signals.shape), []
        for lead in self.noise.leads:
            waveform, model[lead] = Waveform.learn(
                signals[lead], beats.times[likely], trust[lead], track.source.qrs.reach, tall=tall
            )
            waveforms.append(waveform)
        return track.having(waveforms=tuple(waveforms), swing_uv=swing_uv), model

    def _trust(self, beats: Beats, match: Match) -> Floats:
        """How much each beat counts in each lead."""
        noise = match.variance[beats.indices]
        trust = beats.probability / (noise + median(noise))
        return np.asarray(trust * self._sound[:, beats.indices // BLOCK])


def _recurs(track: Track) -> bool:
    likely = np.count_nonzero(track.beats.probability > LIKELY)
    least = KNOWN_LOG_ODDS if track.source.role else KEPT_LOG_ODDS
    return bool(likely >= FEWEST_BEATS) and track.beats.log_odds > least


def _is_even(track: Track) -> bool:
    """Whether it has no beat to spare, none missing, and none out of its turn."""
    spikes, intervals = np.count_nonzero(track.candidates.odds > 1000), track.beats.intervals
    if intervals.size < FEWEST_BEATS or spikes > 1.1 * len(track.beats):
        return False
    uneven = np.abs(intervals[1:] / intervals[:-1] - 1) > 0.2
    return bool(
        np.count_nonzero(uneven) + np.count_nonzero(track.beats.heights < 0.4) < 0.1 * uneven.size
    )


def _precedence(track: Track) -> float:
    """The tallest is cancelled first, but a machine before its like: its time is foretold."""
    return track.source.qrs.height * (MACHINE_PRECEDENCE if wander(track.beats) < CLOCKLIKE else 1)


def _is_more_of(track: Track, known: Track) -> bool:
    """Whether these are a known source's own beats, out of their turn."""
    if known.source.rhythm is kinds.MOTOR_UNIT or not is_echo(track.beats, known.beats):
        return False
    return track.source.qrs.is_like(known.source.qrs)


def _running_heights(match: Match, times: Floats, trust: Floats) -> Floats:
    """The height to expect at each beat: its neighbours', drawn toward the mean of all."""
    heights = np.interp(times, np.arange(match.output.size), match.output)
    apart = ((times[:, None] - times) / samples(STEADY_HEIGHT_S)) ** 2
    near = trust / (1 + apart * apart)
    prior = 2 * trust.mean() + 1e-30
    running = (near @ np.clip(heights, -1, 2) + prior) / (near.sum(axis=1) + prior)
    return np.asarray(np.maximum(running, 0.4))
