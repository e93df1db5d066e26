"""``fetalbeat evaluate``."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from fetalbeat_cli import options
from fetalbeat_cli.messages import complain, fail, warn
from fetalbeat_cli.terminal import progress_bar
from fetalbeat_lab.choices import EACH, JOINT, Link, Method


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Recordings, with their reference beats.")
    ],
    records: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:LEAD],...", help="Only these, such as a04,a1* or a01:1,a01:4,a02:1."
        ),
    ] = None,
    lead: Annotated[
        str | None,
        typer.Option(
            metavar="LEAD",
            help="A label, a number from 1, two such as 1+3, each, pairs, best or joint.  "
            "[default: each; joint for the multi-lead methods]",
        ),
    ] = None,
    link: options.LinkOption = Link.STANDARD,
    method: options.MethodOption = Method.TRACKER,
    live: options.LiveOption = False,
    ungated: Annotated[
        bool, typer.Option("--ungated", help="Score the tracker's beats before the quality gate.")
    ] = False,
    start: Annotated[
        float, typer.Option(min=0, metavar="SECOND", help="Score from this time on.")
    ] = 0,
    end: Annotated[
        float | None, typer.Option(min=0, metavar="SECOND", help="Score up to this time.")
    ] = None,
    include_unreliable: Annotated[
        bool,
        typer.Option(
            "--include-unreliable",
            help="Count set A's seven unreliable references in the summary.",
        ),
    ] = False,
    fs: options.FsOption = None,
    ignore_time: options.IgnoreTimeOption = False,
    array: options.ArrayOption = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes.  [default: one a core]")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, not a table.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Score a method against the reference beats of a folder of recordings."""
    from fetalbeat.files.readers import Hints
    from fetalbeat_cli import score_table
    from fetalbeat_lab.analysis import check_lead
    from fetalbeat_lab.chain import Chain
    from fetalbeat_lab.evaluation import figures
    from fetalbeat_lab.evaluation.leads import Plan, score_record
    from fetalbeat_lab.evaluation.records import find_jobs
    from fetalbeat_lab.processes import map_in_processes

    if csv and json:
        fail("Choose one of --csv and --json.")
    if end is not None and not end > start:
        fail("--end must be later than --start.")
    gated = method is Method.TRACKER and not ungated
    lead = lead or (JOINT if method.is_for_several_leads else EACH)
    try:
        chain = Chain(link=link, method=method, live=live, gated=gated)
        work = find_jobs(folder, records or (), lead)
        for job in work:
            check_lead(job.lead, chain)
    except ValueError as error:
        fail(str(error))

    plan = Plan(
        chain=chain, hints=Hints(fs, ignore_time, array), start_s=start, end_s=end or math.inf
    )
    scores, failed = [], False
    with progress_bar("Scoring", len(work)) as advance:
        outcomes = map_in_processes(partial(score_record, plan=plan), work, jobs)
        for done, outcome in enumerate(outcomes, 1):
            scores += outcome.scores
            for message in outcome.warnings:
                warn(message)
            if outcome.error:
                complain(outcome.error)
                failed = True
            advance(done)
    if not scores:
        fail(f"No record of {folder} could be scored.")

    counted = [score for score in scores if score.is_reliable or include_unreliable]
    left_out = sorted({s.recording for s in scores} - {s.recording for s in counted})
    leads = [figures.lead_row(score) for score in scores]
    summaries = figures.summary_rows(counted, by_quality=method is Method.TRACKER)
    if json:
        settings = {"method": method, "link": link, "live": live, "gated": gated}
        scope = {"start_s": start, "end_s": end, "left_out": left_out}
        print(score_table.as_json(settings | scope, leads, summaries), end="")
    elif csv:
        print(score_table.as_csv(leads, summaries), end="")
    else:
        print(score_table.as_table(plan, leads, summaries), end="", flush=True)
    if left_out:
        warn(
            f"The summary leaves out {', '.join(left_out)}, whose references are unreliable. "
            "--include-unreliable counts them."
        )
    if failed:
        raise typer.Exit(1)
