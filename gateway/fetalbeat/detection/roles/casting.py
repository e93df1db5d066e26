"""Who is who: the cast that best explains all the rhythms together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

from fetalbeat.detection.following import Role, Track
from fetalbeat.detection.roles import explanations
from fetalbeat.detection.roles.explanations import RIVALS
from fetalbeat.detection.roles.locking import CLOCKLIKE
from fetalbeat.detection.roles.traits import describe
from fetalbeat.detection.waveform.excerpt import Excerpt

SURE = 1.5  # the log-odds by which a role must beat every cast that denies it
FORETOLD_BEATS = 8  # so many on a clock's time give a machine's period
TWIN = -1.0  # what a second fetus costs


@dataclass(frozen=True)
class Cast:
    """Roles, as places among the tracks. One that is not sure is None."""

    mother: int | None = None
    fetus: int | None = None
    twin: int | None = None
    doubtful: int | None = None
    """A heart that may be either the mother's or the fetus's."""
    machines: tuple[int, ...] = ()

    @property
    def needed(self) -> int:
        """How many of the tracks must be followed to reach every heart."""
        hearts = (self.mother, self.fetus, self.twin, self.doubtful)
        return max((n + 1 for n in hearts if n is not None), default=0)


def cast_roles(tracks: Sequence[Track], excerpt: Excerpt) -> Cast:
    """Compare every way to give out the roles."""
    traits = describe(tracks, excerpt)
    if not any(it.was is Role.MOTHER for it in traits):  # it may be another wearer
        traits = [replace(it, was=None) for it in traits]
    rival = [max(explain(it) for explain in RIVALS) for it in traits]
    # Each cast is a mother and her fetuses, with how much better it is than rivals for all.
    casts: dict[tuple[int | None, tuple[int, ...]], float] = {(None, ()): 0.0}
    for her, hers in enumerate(traits):
        casts[None, (her,)] = explanations.lone_fetus(hers) - rival[her]
        casts[her, ()] = alone = explanations.mother(hers) - rival[her]
        others = {n: it for n, it in enumerate(traits) if n != her}
        gains = {
            n: explanations.fetus(it, hers, (o for o in others.values() if o is not it)) - rival[n]
            for n, it in others.items()
        }
        casts |= {(her, (n,)): alone + gain for n, gain in gains.items()}
        casts |= {
            (her, two): alone + sum(map(gains.__getitem__, two)) + TWIN
            for two in permutations(gains, 2)
        }
    (mother, fetuses), best = max(casts.items(), key=lambda cast: cast[1])

    machines = tuple(
        n
        for n, it in enumerate(traits)
        if n not in (mother, *fetuses) and it.wander < CLOCKLIKE and it.beats >= FORETOLD_BEATS
    )

    def beats_all(denying: list[float]) -> bool:
        return best - max(denying) > SURE

    if mother is None or not beats_all([v for (m, _), v in casts.items() if m != mother]):
        heart = fetuses[0] if fetuses else mother
        return Cast(doubtful=heart if best > SURE else None, machines=machines)
    sure = [n for n in fetuses if beats_all([v for (_, f), v in casts.items() if n not in f])]
    fetus = max(
        fetuses, key=lambda n: (traits[n].was is Role.FETUS, traits[n].clarity), default=None
    )
    if fetus not in sure:
        heartlike = (n for n, it in enumerate(traits) if it.is_echo and it.in_sight > 0.5)
        return Cast(mother, doubtful=next(heartlike, None), machines=machines)
    twin = next((n for n in sure if n != fetus and traits[n].in_sight > 0.6), None)
    return Cast(mother, fetus, twin, machines=machines)
