"""Both hearts in one lead."""

from dataclasses import dataclass
from functools import cached_property

from fetalbeat.detection import roles
from fetalbeat.detection.beats import NO_BEATS, Beats
from fetalbeat.detection.cancellation import model_maternal_ecg
from fetalbeat.detection.fetal import FEWEST_BEATS, Track, refine_fetal_beats, search_fetal_beats
from fetalbeat.detection.locking import locked
from fetalbeat.detection.matching import Residual, model_fetal_ecg
from fetalbeat.detection.maternal import find_maternal_beats, refine_maternal_beats
from fetalbeat.detection.roles import Heart, log_odds_of_roles
from fetalbeat.results import Floats


@dataclass(frozen=True)
class Hearts:
    """Two rhythms, before the gate has judged them."""

    maternal: Beats
    fetal: Track
    clean: Floats
    residual: Floats
    """The clean signal less the mother's ECG."""

    @cached_property
    def mother(self) -> Heart:
        """What the maternal beats look like. There must be some."""
        return Heart.of(self.clean, self.maternal)

    @cached_property
    def fetus(self) -> Heart:
        """What the fetal beats look like. There must be some."""
        return Heart.of(self.residual, self.fetal.beats)

    @cached_property
    def roles(self) -> float:
        """The log-odds that mother and fetus are the right way round; 0 unless there are two."""
        if not self.maternal.in_sight(self.clean.size) or len(self.fetal.beats) < FEWEST_BEATS:
            return 0.0
        return log_odds_of_roles(self.mother, self.fetus)


def separate(clean: Floats, blind: Floats) -> Hearts:
    """Find the mother, cancel her and find the fetus; failing that, the other way round."""
    maternal = find_maternal_beats(clean, blind)
    hearts = _given_mother(clean, blind, maternal)
    if hearts.roles > roles.SURE and not _may_be_one_fetus(hearts):
        return hearts
    one_heart = maternal.in_sight(clean.size) and len(hearts.fetal.beats) < FEWEST_BEATS
    if one_heart and hearts.mother.pitch_hz < roles.ADULT_PITCH_HZ:
        return hearts
    other = _fetus_first(clean, blind)
    return other if other is not None and other.roles > roles.SURE else hearts


def _may_be_one_fetus(hearts: Hearts) -> bool:
    """A tall fetus faster than any mother is followed at every other beat, as two rhythms."""
    narrow = hearts.mother.pitch_hz > roles.ADULT_PITCH_HZ
    return narrow and bool(locked(hearts.fetal.beats, hearts.maternal).all())


def _given_mother(clean: Floats, blind: Floats, maternal: Beats) -> Hearts:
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
    if not first.beats.in_sight(clean.size):
        return None
    alone = clean - model_maternal_ecg(clean, first.beats.times)  # a tall fetus has P and T too
    maternal = find_maternal_beats(alone, blind)
    if not maternal.in_sight(clean.size):
        second = search_fetal_beats(Residual(alone, first.beats, blind))
        maternal = second.beats
    if not maternal.in_sight(clean.size):
        return None
    hearts = _again(clean, blind, alone, maternal, first)
    return hearts if hearts.roles >= 0 else _given_mother(clean, blind, first.beats)
