"""Both hearts in one lead."""

from dataclasses import dataclass

from fetalbeat.detection.cancellation import model_maternal_ecg
from fetalbeat.detection.fetal import match_fetal_beats, model_fetal_ecg, search_fetal_beats
from fetalbeat.detection.maternal import find_maternal_beats, match_maternal_beats
from fetalbeat.detection.peaks import Beats
from fetalbeat.results import Floats


@dataclass(frozen=True)
class Hearts:
    """Two rhythms, before the gate has judged them."""

    maternal: Beats
    fetal: Beats
    clean: Floats
    residual: Floats
    """The clean signal less the mother's ECG."""


def separate(clean: Floats, blind: Floats) -> Hearts:
    """Find the mother, cancel her, find the fetus; then do both again, each without the other."""
    maternal = find_maternal_beats(clean, blind)
    residual = clean - model_maternal_ecg(clean, maternal.times)
    fetal = search_fetal_beats(residual, maternal.times, blind)
    fetal = match_fetal_beats(residual, maternal.times, blind, fetal)
    mother_alone = clean - model_fetal_ecg(residual, fetal)
    maternal = match_maternal_beats(mother_alone, blind, maternal, 1)
    residual = clean - model_maternal_ecg(mother_alone, maternal.times)
    fetal = match_fetal_beats(residual, maternal.times, blind, fetal)
    return Hearts(maternal, fetal, clean, residual)
