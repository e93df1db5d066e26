"""The work of ``export``: gather a span from a file or a database, and save it.

Bad input raises ValueError, with one line for the user.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from fetalbeat.files import export
from fetalbeat.files.export import LONGEST_S, PIECE_S, Contents, Format
from fetalbeat.files.readers.signal import Hints, Warn
from fetalbeat.results import TRACE_PERIOD_S, Floats
from fetalbeat.trace.events import find_events
from fetalbeat_lab.analysis import analyze_recording
from fetalbeat_lab.chain import STRETCH_S, Chain, received_leads
from fetalbeat_lab.choices import EACH, JOINT, PAIRS, Method
from fetalbeat_lab.sources import open_recording
from fetalbeat_wire import FS

_BY_SUFFIX = {file_format.suffix: file_format for file_format in Format} | {".hea": Format.WFDB}


@dataclass(frozen=True)
class Order:
    """What is to be exported of a recording."""

    format: Format
    start_s: float
    end_s: float | None

    def span(self, name: str, duration_s: float) -> tuple[float, float]:
        """The start, on the trace's grid, and the end, in a recording of this length."""
        end_s = duration_s if self.end_s is None else min(self.end_s, duration_s)
        if not end_s - self.start_s >= 1:
            raise ValueError(
                f"{name} lasts {duration_s:g} s, and --start and --end leave less than a second."
            )
        start_s = self.start_s // TRACE_PERIOD_S * TRACE_PERIOD_S
        if end_s - start_s > LONGEST_S:
            raise ValueError(
                f"{name}: the span is {end_s - start_s:g} s, and one export holds "
                f"at most {LONGEST_S} s. Choose a part with --start and --end."
            )
        return start_s, end_s


def format_of(output: Path, named: str | None) -> Format:
    """The format that was named, or that the file's suffix implies."""
    implied = _BY_SUFFIX.get(output.suffix.lower())
    chosen = Format(named) if named else implied
    if chosen is None:
        raise ValueError(f"{output} does not end in {', '.join(_BY_SUFFIX)}; pass --format.")
    if implied not in (None, chosen):
        raise ValueError(f"{output} is the name of a {implied} export, but --format is {chosen}.")
    return chosen


def check_output(output: Path, *, replace: bool) -> None:
    """Refuse a place that will not do, before the work is done."""
    if not output.parent.is_dir():
        raise ValueError(f"{output} cannot be written: there is no folder {output.parent}.")
    if output.is_dir():
        raise ValueError(f"{output} is a folder; name a file in it.")
    if output.exists() and not replace:
        raise ValueError(f"{output} exists; pass --force to replace it.")


def from_file(
    name: str, order: Order, *, lead: str, chain: Chain, hints: Hints, warn: Warn
) -> Contents:
    """Analyse one lead, or a pair, of a file, as ``analyze`` does."""
    if lead.lower() in (EACH, JOINT, PAIRS):
        raise ValueError(
            f"An export holds one lead, or two such as 1+3, so --lead cannot be {lead}."
        )
    recording = open_recording(name, hints, warn=warn)
    start_s, end_s = order.span(recording.source, recording.duration_s)
    (result,) = analyze_recording(recording, lead, chain)
    if chain.method is not Method.TRACKER:
        warn(f"{chain.method} has no quality gate, so a rate in this export may be wrong.")
    analysis = result.analysis
    if analysis.fhr_bpm is None:
        warn(f"{recording.source}: no fetal rate was found in {result.label}.")
    trace = slice(round(start_s / TRACE_PERIOD_S), int(np.ceil(end_s / TRACE_PERIOD_S)))

    def within(beats_s: Floats) -> Floats:
        return beats_s[(beats_s >= start_s) & (beats_s < end_s)]

    def ecg_uv() -> Iterator[Floats]:
        edges = [*range(round(start_s * FS), round(end_s * FS), STRETCH_S * FS), round(end_s * FS)]
        for stretch in pairwise(edges):
            rows = received_leads(recording, result.leads, chain.link, *stretch)
            for first in range(0, rows[0].size, PIECE_S * FS):
                yield rows[:, first : first + PIECE_S * FS].astype(np.float64)

    events = find_events(analysis.fhr_trace_bpm)
    return Contents(
        recording=recording.name,
        device=None,
        started=None,  # a file's own time has no zone
        start_s=start_s,
        fhr_bpm=analysis.fhr_trace_bpm[trace],
        mhr_bpm=analysis.mhr_trace_bpm[trace],
        fetal_beats_s=within(analysis.fetal_beats_s),
        maternal_beats_s=within(analysis.maternal_beats_s),
        events=[event for event in events if event.end_s > start_s and event.start_s < end_s],
        ecg_uv=ecg_uv(),
        leads=len(result.leads),
    )


@contextmanager
def from_database(url: str, recording_id: str, order: Order) -> Iterator[Contents]:
    """Open a stored recording or episode, as the REST route does. The gateway may be running."""
    from fetalbeat.service.api.playback import Erased, find, gather
    from fetalbeat.store import Database, Store, StoreError

    scheme, _, file = url.partition(":///")
    if scheme.startswith("sqlite") and not Path(file.partition("?")[0]).is_file():
        raise ValueError(f"There is no database {file}.")  # opening it would make an empty one
    try:
        with closing(Database(url)) as database:
            store = Store(database)
            if (recording := find(store, recording_id)) is None:
                raise ValueError(
                    f"{database.name} has no recording {recording_id}, nor such an episode. "
                    "GET /v1/devices/DEVICE/episodes lists their ids."
                )
            span = order.span(recording_id, recording.duration_s)
            yield gather(store, recording, *span)
    except (StoreError, Erased) as error:
        raise ValueError(str(error)) from error


def save(contents: Contents, file_format: Format, output: Path, *, replace: bool) -> list[Path]:
    """Write the files aside, and move them into place only once all are whole and may go there."""
    with TemporaryDirectory(dir=output.parent, prefix=".fetalbeat-") as folder:
        export.write(contents, file_format, Path(folder, output.name))
        places = {file: output.with_name(file.name) for file in sorted(Path(folder).iterdir())}
        for place in places.values():
            check_output(place, replace=replace)
        return [file.replace(place) for file, place in places.items()]
