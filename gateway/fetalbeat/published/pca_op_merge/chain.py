"""The paper's Figure 1: two cancellations, two detectors, and the merge of three pairings."""

from dataclasses import dataclass

import numpy as np

from fetalbeat.published.filters import butterworth
from fetalbeat.published.pca_op_merge.cancellation import cancel_by_pca, cancel_by_projection
from fetalbeat.published.pca_op_merge.fetal import detect_by_clustering, detect_by_rules
from fetalbeat.published.pca_op_merge.maternal import find_maternal_beats
from fetalbeat.published.pca_op_merge.merge import merge
from fetalbeat.published.peaks import Found, Indices
from fetalbeat.results import Floats

BAND_HZ = (2, 50)


@dataclass(frozen=True, eq=False)
class Variants:
    """The four rows of the paper's Table 1."""

    pca_clustering: Indices
    pca_rules: Indices
    projection_rules: Indices
    merged: Found


def find_beats(leads: Floats) -> Found:
    """Find both hearts' beats in one or more leads."""
    return find_variants(leads).merged


def find_variants(leads: Floats) -> Variants:
    """Find the fetal beats by each of the three methods, and by their merge."""
    filtered = butterworth(leads, above_hz=BAND_HZ[0], below_hz=BAND_HZ[1])
    maternal = find_maternal_beats(filtered)
    after_pca = np.array([cancel_by_pca(lead, maternal) for lead in filtered])
    after_projection = np.array([cancel_by_projection(lead, maternal) for lead in filtered])

    length = leads.shape[1]
    pca_clustering = merge([detect_by_clustering(lead) for lead in after_pca], length)
    pca_rules, waveform = detect_by_rules(after_pca)
    projection_rules, _ = detect_by_rules(after_projection)
    three = (pca_clustering, pca_rules, projection_rules)
    merged = merge([(beats, np.ones(len(beats))) for beats in three], length)
    return Variants(*three, Found(merged, maternal, waveform))
