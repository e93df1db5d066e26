"""Compressed sensing and double clustering (Dong et al. 2021, doi:10.21203/rs.3.rs-655594/v1).

The three reconstructions are denoised by wavelet, and PCA with sample entropy makes one signal of
them. k-means finds the mother, and her intervals are corrected (Algorithm 1). Her stretched mean
cycle is subtracted. Two k-means runs, on extremes and on max-min pairs, find the fetus, whose
false, misplaced and missed beats are corrected (Algorithms 2, 3 and 1).

Where the paper is unclear, and what was chosen:

- SL0's settings are not given: 10 halvings of σ, 3 steps each, μ = 2. The ridge of each dictionary
  is the one that meets Table 3. Each window's mean travels apart.
- The wavelet is not named: db6, with a soft universal threshold on three levels. The residual's
  "adaptive" threshold takes each level's own noise.
- Sample entropy is taken from 10 s at 250 Hz (m = 2, r = 0.2). A component that is only a
  difference between reconstructions is not a candidate.
- The means of all local maxima and minima are those of the noise, and often give the wrong
  polarity. Polarity is judged from extremes 0.5 s apart, and for the fetus too; the mother's
  candidates are the highest within 0.25 s.
- Table 1's h is garbled. It is 2v, which centres the search on the expected beat; d is its limit.
- Fine tuning shifts each beat of the template signal by up to 10 ms.
- Which of three clusters is fetal: the highest, with the middle one if that gives under 100 bpm.
- fRRm, "the mean of the segment at position 3/4", averages the sorted intervals from 70 to 80%.
- The comparisons of Algorithms 2 and 3 are garbled, and are read so that the better fit wins.
- Algorithm 3's "corrected" group mean counts an interval with missed beats as several.
- With no link, or a lossless one, there is one signal and PCA has nothing to choose.
"""

from fetalbeat.published.double_clustering.chain import find_beats

__all__ = ["find_beats"]
