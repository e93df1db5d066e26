"""Analyse the leads of a recording that ``--lead`` asks for."""

from collections.abc import Iterator
from dataclasses import dataclass

from fetalbeat.detection.window import SHORTEST_S
from fetalbeat.files.readers import Recording, RecordingError
from fetalbeat.pipeline import analyze_leads
from fetalbeat.results import Analysis
from fetalbeat_lab.chain import Chain, LinkUse, OnProgress, run_chain
from fetalbeat_lab.choices import BEST, EACH, JOINT, Method
from fetalbeat_wire import FS

_AUDITION_S = 600  # of a long recording, to choose a lead that the tracker will not itself analyse


@dataclass(frozen=True)
class LeadResult:
    """One analysed lead, or the joint analysis of several."""

    label: str
    leads: tuple[int, ...]
    analysis: Analysis
    link_use: LinkUse


def check_lead(lead: str | None, chain: Chain) -> None:
    """Raise ValueError if the chain cannot analyse leads in this way."""
    if lead is None or lead.lower() != JOINT:
        return
    if chain.live:
        raise ValueError("--live follows one lead, as a device has; it cannot be --lead joint.")
    if chain.method is not Method.TRACKER and not chain.method.is_for_several_leads:
        raise ValueError(f"{chain.method} is a single-lead method; it cannot be --lead joint.")


def analyze_recording(
    recording: Recording,
    lead: str | None,
    chain: Chain,
    on_progress: OnProgress = lambda _: None,
) -> Iterator[LeadResult]:
    """A result for each lead asked for. Progress is the share that is done, from 0 to 1."""
    check_lead(lead, chain)
    if lead is None:
        lead = JOINT if chain.method.is_for_several_leads else BEST
    way = lead.lower()
    leads = recording.select(None if way in (BEST, EACH, JOINT) else lead)
    if recording.duration_s < SHORTEST_S:
        raise RecordingError(
            f"{recording.source} is too short to analyse: it lasts {recording.duration_s:.3g} s, "
            f"and at least {SHORTEST_S:g} s are needed."
        )
    if way == BEST and chain.method is not Method.TRACKER:
        leads = (choose_lead(recording, BEST),)  # the published methods do not judge quality
    groups = [leads] if way == JOINT else [(index,) for index in leads]

    def run(number: int, group: tuple[int, ...]) -> LeadResult:
        def advance(done_s: float) -> None:
            on_progress((number + done_s / recording.duration_s) / len(groups))

        label = JOINT if way == JOINT else recording.labels[group[0]]
        return LeadResult(label, group, *run_chain(recording, group, chain, advance))

    results = (run(number, group) for number, group in enumerate(groups))
    if way == BEST:
        yield max(results, key=lambda result: result.analysis.quality)
    else:
        yield from results


def choose_lead(recording: Recording, lead: str) -> int:
    """The lead with this label or number, or the ``best`` as judged by its first minutes."""
    if lead.lower() in (EACH, JOINT):
        raise RecordingError(f"A device has one lead, so --lead cannot be {lead} here.")
    leads = recording.select(None if lead.lower() == BEST else lead)
    if len(leads) == 1:
        return leads[0]
    return max(leads, key=lambda at: analyze_leads(recording.lead(at, 0, _AUDITION_S * FS)).quality)
