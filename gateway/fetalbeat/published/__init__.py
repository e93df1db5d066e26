"""Five published methods, as their papers describe them (docs/methods.md).

None of them borrows from the tracker, and none is gated: each reports beats wherever its rules
find some. Inside this package signals are at 1 kHz, so a sample's index is its time in ms.
"""

from fetalbeat.published.runner import METHODS, MULTI_LEAD, Detection, detect, detect_in_rows

__all__ = ["METHODS", "MULTI_LEAD", "Detection", "detect", "detect_in_rows"]
