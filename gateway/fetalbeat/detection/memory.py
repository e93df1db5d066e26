"""What has been learnt of a wearer, and the two ways to use it: to follow, and to survey anew."""

from dataclasses import dataclass, field, replace

from fetalbeat.detection.findings import Findings, gather_findings
from fetalbeat.detection.following import Role, Source, Track, follow
from fetalbeat.detection.rhythm import kinds
from fetalbeat.detection.rhythm.beats import NO_BEATS, Beats
from fetalbeat.detection.roles.casting import Cast
from fetalbeat.detection.soundness.takeover import believed_runs
from fetalbeat.detection.survey import Survey
from fetalbeat.detection.waveform.excerpt import Excerpt
from fetalbeat.detection.waveform.filters import FS, median
from fetalbeat.detection.waveform.interference import Hum
from fetalbeat.results import Floats

SHORTEST_S = 5.0  # fewer than five maternal beats make no template


@dataclass(frozen=True, eq=False)
class Scene:
    """The sources in a wearer's leads, the strongest first, and their roles."""

    sources: tuple[Source, ...] = ()
    cast: Cast = field(default_factory=Cast)
    hum: Hum | None = None
    clarity: float = 0.0
    """The fetus's height in units of the noise."""
    lost: Source | None = None
    """A fetus that has gone out of sight: the next survey looks there first."""
    changed_s: int | None = None
    """Where in its excerpt the waveforms changed, so that nothing could be learnt."""

    @property
    def fetus(self) -> Source | None:
        """The fetus, in sight or lost."""
        return self.lost if self.cast.fetus is None else self.sources[self.cast.fetus]

    @property
    def known(self) -> tuple[Source, ...]:
        """Its sources, in sight or lost."""
        return (*self.sources, self.lost) if self.lost else self.sources

    def follow(self, leads: Floats, *, gated: bool) -> Findings:
        """Find the beats of the known sources in decimated leads."""
        excerpt = Excerpt.of(leads, self.hum)
        tracks, _, rest = follow(excerpt, self.sources[: self.cast.needed])
        return gather_findings(excerpt, tracks, rest, self.cast, gated=gated)

    def survey(self, leads: Floats, *, gated: bool) -> tuple["Scene", Findings]:
        """Learn what has changed, look for what is new, and give out the roles again."""
        excerpt = Excerpt.of(leads)
        if excerpt.usable_s < SHORTEST_S:
            return self, gather_findings(excerpt, [], excerpt.clean, Cast(), gated=gated)
        survey = Survey(excerpt, self.known)
        tracks = survey.tracks
        if (changed_s := survey.changed_s) is not None:
            nothing = gather_findings(excerpt, [], survey.rest, Cast(), gated=gated)
            return Scene(changed_s=changed_s), nothing
        cast = survey.cast
        roles: dict[int | None, Role] = dict.fromkeys(cast.machines, Role.MACHINE)
        roles |= {cast.mother: Role.MOTHER, cast.fetus: Role.FETUS}
        maternal = NO_BEATS if cast.mother is None else tracks[cast.mother].beats
        scene = Scene(
            tuple(_remember(track, roles.get(n), maternal) for n, track in enumerate(tracks)),
            cast,
            excerpt.hum,
            0.0 if cast.fetus is None else tracks[cast.fetus].clarity,
            self.fetus if cast.fetus is None else None,
        )
        return scene, gather_findings(excerpt, tracks, survey.rest, cast, gated=gated)

    def differs_from(self, earlier: "Scene") -> bool:
        """Whether it has a source of a shape that the earlier scene does not know."""
        known = earlier.known
        return not all(any(new.qrs.is_like(old.qrs) for old in known) for new in self.sources)


def _remember(track: Track, role: Role | None, maternal: Beats) -> Source:
    source = replace(track.source, role=role)
    if role is Role.MACHINE:
        return replace(source, rhythm=kinds.clock(median(track.beats.intervals) / FS))
    return replace(source, period=believed_runs(track, maternal)[1] if role is Role.FETUS else None)
