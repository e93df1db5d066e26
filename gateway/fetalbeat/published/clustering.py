"""k-means and k-medoids, seeded, with the clusters numbered from the lowest to the highest."""

import numpy as np
from sklearn.cluster import KMeans

from fetalbeat.published.peaks import Indices
from fetalbeat.results import Floats

K_MEANS_STARTS = 3
MAX_ITERATIONS = 100


def k_means(features: Floats, clusters: int) -> Indices:
    """Label each value, or each row, by its cluster's rank in the first feature."""
    points = features[:, None] if features.ndim == 1 else features
    if len(np.unique(points[:, 0])) < clusters:
        return np.zeros(len(points), np.int64)
    model = KMeans(clusters, n_init=K_MEANS_STARTS, random_state=0).fit(points)
    ranks: Indices = np.argsort(np.argsort(model.cluster_centers_[:, 0]))[model.labels_]
    return ranks


def k_medoids(values: Floats, clusters: int, *, starts: int) -> Indices:
    """Label each value by its cluster's rank: the best of several k-medoids++ runs.

    The distance is the squared one, under which a cluster's medoid is the member nearest its mean.
    """
    ordered = np.sort(values)
    if len(np.unique(ordered)) < clusters:
        return np.zeros(len(values), np.int64)
    random = np.random.default_rng(0)
    runs = [_settle(ordered, _spread_out(ordered, clusters, random)) for _ in range(starts)]
    best = min(runs, key=lambda medoids: _distances(ordered, medoids).sum())
    return np.searchsorted((best[1:] + best[:-1]) / 2, values)


def _distances(values: Floats, medoids: Floats) -> Floats:
    nearest: Floats = ((values - medoids[:, None]) ** 2).min(axis=0)
    return nearest


def _spread_out(values: Floats, clusters: int, random: np.random.Generator) -> Floats:
    """The ++ start: each medoid is drawn in proportion to its distance from the earlier ones."""
    medoids = random.choice(values, 1)
    while len(medoids) < clusters:
        distances = _distances(values, medoids)
        medoids = np.append(medoids, random.choice(values, p=distances / distances.sum()))
    return np.sort(medoids)


def _settle(ordered: Floats, medoids: Floats) -> Floats:
    for _ in range(MAX_ITERATIONS):
        groups = np.split(ordered, np.searchsorted(ordered, (medoids[1:] + medoids[:-1]) / 2))
        if not all(map(len, groups)):  # two medoids a rounding error apart
            break
        moved = np.array([group[np.abs(group - group.mean()).argmin()] for group in groups])
        if np.array_equal(moved, medoids):
            break
        medoids = moved
    return medoids
