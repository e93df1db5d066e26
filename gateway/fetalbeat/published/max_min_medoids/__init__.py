"""k-medoids on max-min pairs (Castillo et al., PLOS ONE 13(6): e0199308, 2018).

After db6 denoising, each local maximum and the minimum after it is a candidate RS wave. The
histogram of their amplitudes chooses a feature, and k-medoids++ splits them into noise, fetus and
mother, 50 s at a time. Limits improve the fetal cluster, and its intervals are corrected. The
mother is never subtracted.

Where the paper is unclear, and what was chosen:

- It takes the fetal QRS for an upright RS wave, and says nothing of leads in which it is not,
  though its tables hold several. A lead is inverted if that gives half as many regular fetal
  intervals again. Its tables cannot be met without this.
- The smoothing filter is not given: a Gaussian of two bins. A maximum of the histogram must hold
  three pairs a bin, and of more than two, the two highest count.
- The improvement's limits are not given. A fetal pair must lie above the histogram's first minimum,
  if most of its cluster does, and last at most 25 ms and 1.3 times its cluster's median.
- The correction is only cited. A beat goes if it is out of step with its neighbours, or is the
  worse of two that are too close; long intervals, where the mother hid a beat, are filled evenly.
- The last window reaches back, so as to be 50 s long too.
"""

from fetalbeat.published.max_min_medoids.classification import find_beats

__all__ = ["find_beats"]
