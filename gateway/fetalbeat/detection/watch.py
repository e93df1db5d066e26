"""When to follow and when to survey: one line of learning about a wearer."""

from dataclasses import dataclass

from fetalbeat.detection.memory import Scene
from fetalbeat.detection.readings import Look
from fetalbeat.detection.waveform.filters import FS
from fetalbeat.results import Floats

LONG_S = 30  # some 40 maternal beats for her template, 70 fetal ones for the fetus's
SHORT_S = 10  # soon free of a movement, or of a waveform that has since changed
SURVEY_EVERY_S = 20
SEARCH_EVERY_S = 12  # while there is no fetus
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


class Watch:
    """Follows what it knows, surveys now and then, and searches sooner if a heart is lost."""

    def __init__(self, *, gated: bool) -> None:
        self.scene = Scene()
        self.second_rhythm_until = 0
        self._gated = gated
        self._surveyed = self._retried = self._hoped = -LONG_S
        self._changed = 0  # signal from before this second is of other waveforms

    def look(self, signal: Signal, due: range) -> Look:
        """Examine the latest signal, for the sake of the seconds that are due."""
        end = signal.end
        known_s = self._surveyed - max(signal.start, self._changed)
        if self.scene.cast.fetus is None:
            wait_s = min(SEARCH_EVERY_S, known_s // 2)
        else:
            wait_s = min(SURVEY_EVERY_S, known_s)
        if end - self._surveyed >= wait_s:
            self._surveyed = end
            self.scene, look = self._survey(
                self.scene, signal.part(max(end - LONG_S, self._changed), end)
            )
        else:
            since = max(end - LONG_S, min(self._changed, end - SHORT_S))
            look = self._follow(signal.part(end - SHORT_S if self._is_plain else since, end))
            if (
                self.scene.cast.fetus is not None
                and look.start > max(since, signal.start)
                and look.shown(due)[0] < len(due)
            ):
                look = max(
                    look, self._follow(signal.part(since, end)), key=lambda seen: seen.shown(due)
                )
        shown = look.shown(due)
        if not shown[1]:  # a heart that has no role yet has been surveyed well enough
            lost = self.scene.cast.doubtful is None
        else:
            lost = not shown[0] and self._is_plain and end - self._hoped <= RETRY_FOR_S
        is_new = end - SHORT_S > (look.start if self._surveyed == end else signal.start)
        if lost and is_new and end - self._retried >= RETRY_EVERY_S:
            self._retried = end
            scene, retry = self._survey(
                self.scene if shown[1] else Scene(), signal.part(end - SHORT_S, end)
            )
            if retry.shown(due) > shown:
                if scene.differs_from(self.scene):
                    self.scene, self._changed, self._surveyed = scene, retry.start, end
                elif scene.clarity > PLAIN or self.scene.cast.fetus is None:
                    self.scene = scene
                look, shown = retry, retry.shown(due)
        if shown[0] or not shown[1]:
            self._hoped = end
        if self.scene.cast.twin is not None:
            self.second_rhythm_until = end + SECOND_RHYTHM_HELD_S
        return look

    @property
    def _is_plain(self) -> bool:
        return self.scene.cast.fetus is None or self.scene.clarity > PLAIN

    def _follow(self, signal: Signal) -> Look:
        return Look(self.scene.follow(signal.leads, gated=self._gated), signal.start)

    def _survey(self, scene: Scene, signal: Signal) -> tuple[Scene, Look]:
        scene, findings = scene.survey(signal.leads, gated=self._gated)
        return scene, Look(findings, signal.start)
