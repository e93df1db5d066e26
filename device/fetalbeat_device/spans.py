"""Runs of samples that are not signal, as (start, stop) pairs within one window."""

from fetalbeat_wire import MAX_SPANS, WINDOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, MutableSequence


def merge_spans(spans: "Iterable[tuple[int, int]]") -> list[tuple[int, int]]:
    """Sort the spans and join those that touch, then the nearest, until a frame can hold them."""
    merged = sorted((int(start), int(stop)) for start, stop in spans if start < stop)
    reach = 0
    while True:
        joined = merged[:1]
        for start, stop in merged[1:]:
            if start - joined[-1][1] <= reach:
                joined[-1] = (joined[-1][0], max(stop, joined[-1][1]))
            else:
                joined.append((start, stop))
        if len(joined) <= MAX_SPANS:
            return joined
        merged = joined
        reach += 1


def bridge(counts: "MutableSequence[int]", start: int, stop: int) -> None:
    """Draw a straight line over a span, so that it puts no step into the sums around it."""
    before = counts[start - 1] if start else counts[stop] if stop < WINDOW else 0
    after = counts[stop] if stop < WINDOW else before
    for i in range(start, stop):
        counts[i] = before + (after - before) * (i - start + 1) // (stop - start + 1)
