"""Both hearts in one lead."""

from dataclasses import dataclass

from fetalbeat.detection import roles
from fetalbeat.detection.beats import NO_BEATS, Beats
from fetalbeat.detection.cancellation import model_maternal_ecg
from fetalbeat.detection.fetal import FEWEST_BEATS, Track, refine_fetal_beats, search_fetal_beats
from fetalbeat.detection.matching import Residual, model_fetal_ecg
from fetalbeat.detection.maternal import find_maternal_beats, refine_maternal_beats
from fetalbeat.detection.roles import Heart, log_odds_of_roles
from fetalbeat.results import Floats

IN_SIGHT = 0.5  # the share of a window through which a heart must be followed to count as found


@dataclass(frozen=True)
class Hearts:
    """Two rhythms, before the gate has judged them."""

    maternal: Beats
    fetal: Track
    clean: Floats
    residual: Floats
    """The clean signal less the mother's ECG."""

    @property
    def roles(self) -> float:
        """The log-odds that mother and fetus are the right way round; 0 unless there are two."""
        if not in_sight(self.maternal, self.clean.size) or len(self.fetal.beats) < FEWEST_BEATS:
            return 0.0
        return log_odds_of_roles(
            Heart.of(self.clean, self.maternal), Heart.of(self.residual, self.fetal.beats)
        )


def in_sight(beats: Beats, length: int) -> bool:
    """Whether a heart is followed through enough of a window to be relied on."""
    return bool(beats.intervals.sum() > IN_SIGHT * length)


def separate(clean: Floats, blind: Floats) -> Hearts:
    """Find the mother, cancel her, and find the fetus; or, where that fails, the other way round."""
    maternal = find_maternal_beats(clean, blind)
    hearts = given_mother(clean, blind, maternal)
    if hearts.roles > roles.SURE:
        return hearts
    if in_sight(maternal, clean.size):
        mother = Heart.of(clean, maternal)
        if len(hearts.fetal.beats) < FEWEST_BEATS and not mother.might_be_fetal:
            return hearts
    other = _fetus_first(clean, blind)
    return other if other is not None and other.roles > roles.SURE else hearts


def given_mother(clean: Floats, blind: Floats, maternal: Beats) -> Hearts:
    """Cancel the mother at her beats, and search the rest."""
    residual = clean - model_maternal_ecg(clean, maternal.times)
    fetal = search_fetal_beats(Residual(residual, maternal, blind))
    if fetal.complete or len(fetal.beats) < FEWEST_BEATS:
        return Hearts(maternal, fetal, clean, residual)
    # With the fetus out of the way her beats and her shape are both found better.
    alone = clean - model_fetal_ecg(residual, fetal.beats)
    return _again(clean, blind, alone, refine_maternal_beats(alone, blind, maternal), fetal)


def _again(clean: Floats, blind: Floats, alone: Floats, maternal: Beats, fetal: Track) -> Hearts:
    residual = clean - model_maternal_ecg(alone, maternal.times)
    fetal = refine_fetal_beats(Residual(residual, maternal, blind), fetal)
    return Hearts(maternal, fetal, clean, residual)


def _fetus_first(clean: Floats, blind: Floats) -> Hearts | None:
    """For a lead in which the fetus is as tall as the mother, or she is lost in the noise."""
    first = search_fetal_beats(Residual(clean, NO_BEATS, blind))
    if not in_sight(first.beats, clean.size):
        return None
    alone = clean - model_maternal_ecg(clean, first.beats.times)  # a tall fetus has P and T too
    maternal = find_maternal_beats(alone, blind)
    if not in_sight(maternal, clean.size):
        second = search_fetal_beats(Residual(alone, first.beats, blind))
        maternal = second.beats
    if not in_sight(maternal, clean.size):
        return None
    hearts = _again(clean, blind, alone, maternal, first)
    return hearts if hearts.roles >= 0 else given_mother(clean, blind, first.beats)
