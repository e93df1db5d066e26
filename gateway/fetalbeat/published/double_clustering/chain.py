"""The paper's block diagram."""

from fetalbeat.published.double_clustering.fetal import find_fetal_beats, preprocess_residual
from fetalbeat.published.double_clustering.maternal import cancel_template, find_maternal_beats
from fetalbeat.published.peaks import Found
from fetalbeat.reconstruction.preprocessing import preprocess
from fetalbeat.reconstruction.selection import select_weights
from fetalbeat.results import Floats


def find_beats(reconstructions: Floats) -> Found:
    """Find both hearts' beats from the three reconstructions of a lead, or from the lead itself."""
    cleaned = preprocess(reconstructions)
    optimal = select_weights(cleaned) @ cleaned
    maternal = find_maternal_beats(optimal)
    residual = preprocess_residual(cancel_template(optimal, maternal))
    return Found(find_fetal_beats(residual), maternal, residual)
