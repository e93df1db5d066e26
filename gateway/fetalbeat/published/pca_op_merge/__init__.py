"""Fetal heart rate by spatial filtering and merged detectors: an entry to the 2013 Challenge.

The mother's beats come from the best lead. In each lead her stacked beats are removed in two ways,
by PCA and by orthogonal projection. A rule-based detector runs on both results and a clustering
detector on the first, and the three lists of beats are merged by a vote.

Where the paper is unclear, and what was chosen:

- The filters are second-order Butterworth; the one after PCA cuts at 50 Hz.
- The ranks weigh 3, 2 and 1, and "the power spectrum" is that of 5 to 25 Hz.
- The maternal thresholds are not given. A peak must reach 0.6 of the maximum, then less in later
  rounds, and the most regular of three least spacings is taken. A lead must also be regular to be
  chosen. If no two leads agree, as with one lead, the most regular serves.
- Projection stops when no column's norm is 1.5 times the median, or after one vector for every
  ten beats.
- The "basic peak detector" is only cited. It measures peaks from their surroundings, and wants 0.4
  of a typical beat's height and 0.3 s between peaks.
- A combination of leads is their sum, each with a sign; past four leads, the first four. The best
  has the least change between intervals for each peak found.
- Snippets have three components and two clusters, the larger of which is fetal. The inverse
  distance, which has no bound, is softened to 1 / (1 + distance / the mean snippet's norm).
- The vote's Gaussian has a σ of 20 ms, and a chosen peak clears 0.3 s on both sides. In the final
  merge each method's beats count equally.
- The median interval is that of the plausible ones. Misplaced beats are shifted before gaps are
  filled, as the other order takes the long interval beside one for a gap.
"""

from fetalbeat.published.pca_op_merge.chain import find_beats

__all__ = ["find_beats"]
