"""When to follow and when to survey: one line of learning about a wearer."""

from dataclasses import dataclass

from fetalbeat.detection.memory import Scene
from fetalbeat.detection.readings import Look, best_look
from fetalbeat.detection.waveform.filters import FS
from fetalbeat.results import Floats

LONG_S = 30  # some 40 maternal beats for her template, 70 fetal ones for the fetus's
SHORT_S = 10  # soon free of a movement, or of a waveform that has since changed
# Between surveys: with a plain fetus, with a faint one, and with none.
PLAIN_EVERY_S, FAINT_EVERY_S, SEARCH_EVERY_S = 30, 20, 8
RETRY_EVERY_S = 4
RETRY_FOR_S = 14  # after a rate is lost or she is found: until a short excerpt is all new
SECOND_RHYTHM_HELD_S = 30
PLAIN = 3.5  # noise units: a fainter fetus is followed over more beats


@dataclass(frozen=True)
class Signal:
    """Decimated leads, from one second of a recording up to another."""

    leads: Floats
    start: int

    @property
    def end(self) -> int:
        """The second after its last."""
        return self.start + int(self.leads.shape[1]) // FS

    def part(self, start: int, end: int) -> "Signal":
        """As much of these seconds as there is."""
        start = max(start, self.start)
        return Signal(self.leads[:, (start - self.start) * FS : (end - self.start) * FS], start)

    def last(self, seconds: int) -> "Signal":
        """As much of its last seconds as there is."""
        return self.part(self.end - seconds, self.end)


class Watch:
    """Follows what it knows, surveys now and then, and searches sooner if a heart is lost."""

    def __init__(self, *, gated: bool) -> None:
        self.scene = Scene()
        self.second_rhythm_until = 0
        self._gated = gated
        self._surveyed = self._retried = self._hoped = -LONG_S
        self._known_s = 0  # how much signal the scene was learnt from: little is soon learnt again
        self._changed = 0  # signal from before this second is of other waveforms

    def look(self, signal: Signal, due: range) -> Look:
        """Examine the latest signal, for the sake of the seconds that are due."""
        look = (self._survey if self._is_stale(signal.end) else self._follow)(signal, due)
        if self._has_lost(look, signal, due):
            look = self._retry(look, signal, due)
        fetal, maternal = look.shown(due)
        if fetal or not maternal:
            self._hoped = signal.end
        if self.scene.cast.twin is not None:
            self.second_rhythm_until = signal.end + SECOND_RHYTHM_HELD_S
        return look

    @property
    def _is_plain(self) -> bool:
        return self.scene.cast.fetus is None or self.scene.clarity > PLAIN

    def _is_stale(self, end: int) -> bool:
        since_s = end - self._surveyed
        if self.scene.cast.fetus is None:
            return since_s >= min(SEARCH_EVERY_S, self._known_s // 2)
        if self._is_plain:
            return since_s >= min(PLAIN_EVERY_S, 1.5 * self._known_s)
        return since_s >= min(FAINT_EVERY_S, self._known_s)

    def _survey(self, signal: Signal, due: range) -> Look:
        part = self._since_the_change(signal, due, LONG_S)
        self.scene, findings = self.scene.survey(part.leads, gated=self._gated)
        if self.scene.changed_s is not None:
            return self._start_afresh(signal, due, part.start + self.scene.changed_s)
        self._surveyed, self._known_s = part.end, part.end - part.start
        return Look(findings, part.start)

    def _start_afresh(self, signal: Signal, due: range, changed: int) -> Look:
        """Forget the wearer, and all signal from before a change."""
        self._changed = changed
        part = signal.part(min(changed, due.start), signal.end)
        self.scene, findings = Scene().survey(part.leads, gated=self._gated)
        self._surveyed, self._known_s = part.end, part.end - part.start
        return Look(findings, part.start)

    def _follow(self, signal: Signal, due: range) -> Look:
        """A short excerpt will do for a plain fetus, unless it shows a gap."""
        short, long = (self._since_the_change(signal, due, s) for s in (SHORT_S, LONG_S))
        looks: list[Look] = []
        for part in (short, long) if self._is_plain and long.start < short.start else (long,):
            looks.append(Look(self.scene.follow(part.leads, gated=self._gated), part.start))
            if self.scene.cast.fetus is None or looks[0].shown(due)[0] == len(due):
                break
        return best_look(looks, due)

    def _since_the_change(self, signal: Signal, due: range, most_s: int) -> Signal:
        return signal.part(max(signal.end - most_s, min(self._changed, due.start)), signal.end)

    def _has_lost(self, look: Look, signal: Signal, due: range) -> bool:
        """Whether a heart is missing that a survey of the last few seconds may find."""
        seen_from = look.start if self._surveyed == signal.end else max(signal.start, self._changed)
        if signal.end - self._retried < RETRY_EVERY_S or signal.end - seen_from <= SHORT_S:
            return False
        fetal, maternal = look.shown(due)
        if not maternal:  # a heart that has no role yet has been surveyed well enough
            return self.scene.cast.doubtful is None
        if self.scene.cast.fetus is None and signal.end - seen_from <= 2 * SHORT_S:
            return False  # the search has seen little else
        return not fetal and self._is_plain and signal.end - self._hoped <= RETRY_FOR_S

    def _retry(self, look: Look, signal: Signal, due: range) -> Look:
        """If she is lost too, it may be another wearer, and nothing known is of use."""
        self._retried, part = signal.end, signal.last(SHORT_S)
        known = self.scene if look.shown(due)[1] else Scene()
        scene, findings = known.survey(part.leads, gated=self._gated)
        if scene.changed_s is not None:
            return self._start_afresh(signal, due, part.start + scene.changed_s)
        retry = Look(findings, part.start)
        if retry.shown(due) <= look.shown(due):
            return look
        if scene.differs_from(self.scene):
            seen_s = max(retry.shown(range(part.start, part.end))) + 1  # a rate takes two beats
            self.scene, self._surveyed, self._known_s = scene, part.end, min(seen_s, SHORT_S)
            self._changed = part.end - self._known_s
        elif scene.clarity > PLAIN or self.scene.cast.fetus is None:
            self.scene = scene
        return retry
