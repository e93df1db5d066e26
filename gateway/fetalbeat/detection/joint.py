"""Both hearts in several leads together."""

import numpy as np

from fetalbeat.detection import roles
from fetalbeat.detection.beats import Beats
from fetalbeat.detection.cancellation import model_maternal_ecg
from fetalbeat.detection.fetal import FEWEST_BEATS, Track, refine_fetal_beats, search_fetal_beats
from fetalbeat.detection.filters import band_pass, median, samples, smooth
from fetalbeat.detection.locking import locked
from fetalbeat.detection.matching import Residual, model_fetal_ecg
from fetalbeat.detection.maternal import MATCHED_HZ, refine_maternal_beats
from fetalbeat.detection.separation import Hearts, separate
from fetalbeat.detection.stacking import around, typical
from fetalbeat.results import Floats

FETAL_HZ = (16.0, 70.0)
QRS_REACH_S = 0.04


def separate_leads(leads: Floats, blind: Floats) -> Hearts:
    """Find the mother in all the leads, cancel her in each, and steer the rest at the fetus."""
    alone = [separate(lead, blind) for lead in leads]
    mother = max(alone, key=_maternal_merit)
    if not mother.maternal.in_sight(blind.size):
        return mother
    maternal = _fuse(leads, blind, mother.maternal)
    residuals = np.array([lead - model_maternal_ecg(lead, maternal.times) for lead in leads])
    bands = np.array([band_pass(residual, *FETAL_HZ) for residual in residuals])

    def merit(track: Track) -> float:
        beats = track.beats
        usable = len(beats) >= FEWEST_BEATS and not locked(beats, maternal).all()
        return beats.log_odds if usable else 0.0

    # A fetus too faint for any one lead may show where the leads' common noise cancels.
    seeds = [hearts.fetal for hearts in alone]
    if not any(track.complete and merit(track) for track in seeds):
        directions = np.linalg.eigh(_noise_covariance(bands))[1].T
        seeds += [search_fetal_beats(Residual(d @ residuals, maternal, blind)) for d in directions]
    fetal = max(seeds, key=merit)
    if not merit(fetal):
        return mother

    for _ in range(2):
        models = np.array([model_fetal_ecg(residual, fetal.beats) for residual in residuals])
        cancelled = leads - [model_maternal_ecg(x, maternal.times) for x in leads - models]
        residual = _steer(bands, fetal.beats) @ cancelled
        better = refine_fetal_beats(Residual(residual, maternal, blind), fetal)
        if len(better.beats) < FEWEST_BEATS:
            break
        fetal = better
    return Hearts(maternal, fetal, mother.clean, residual)


def _maternal_merit(hearts: Hearts) -> tuple[bool, bool, float]:
    if not hearts.maternal.in_sight(hearts.clean.size):
        return False, False, 0.0
    surely_hers = hearts.roles > roles.SURE or not hearts.mother.might_be_fetal
    return True, surely_hers, hearts.maternal.log_odds / len(hearts.maternal)


def _fuse(leads: Floats, blind: Floats, maternal: Beats) -> Beats:
    """Her beats in the mixture of leads that shows them best."""
    bands = np.array([band_pass(lead, *MATCHED_HZ) for lead in leads])
    fused = refine_maternal_beats(_steer(bands, maternal) @ leads, blind, maternal)
    return fused if fused.intervals.sum() >= maternal.intervals.sum() else maternal


def _steer(bands: Floats, beats: Beats) -> Floats:
    """The weights that raise these beats most over the noise, and keep their clearest lead's µV."""
    shapes = np.array([typical(around(band, beats.times, samples(QRS_REACH_S))) for band in bands])
    noise = _noise_covariance(bands)
    whitener = np.linalg.inv(np.linalg.cholesky(noise))
    weights = np.linalg.svd(whitener @ shapes, full_matrices=False)[0][:, 0] @ whitener
    heights = np.ptp(shapes, axis=1)
    scale = heights[np.argmax(heights**2 / np.diag(noise))] / (np.ptp(weights @ shapes) + 1e-30)
    scaled: Floats = weights * scale
    return scaled


def _noise_covariance(bands: Floats) -> Floats:
    """A burst counts no more than a quiet moment."""
    levels = np.array([median(np.abs(band[::4])) for band in bands]) + 1e-6
    power = smooth(((bands / levels[:, None]) ** 2).sum(axis=0), samples(0.1))
    covariance = (bands / (power + median(power) + 1e-12)) @ bands.T / power.size
    loaded: Floats = covariance + np.diag(1e-4 * np.diag(covariance) + 1e-12)
    return loaded
