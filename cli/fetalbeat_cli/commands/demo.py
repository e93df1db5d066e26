"""``fetalbeat demo``."""

import signal
from typing import Annotated

import typer

from fetalbeat_cli import options
from fetalbeat_cli.messages import fail, warn
from fetalbeat_lab.choices import BEST


def command(
    recording: Annotated[
        str | None,
        typer.Argument(
            metavar="RECORDING", help=f"{options.RECORDING_HELP} Synthetic if none is given."
        ),
    ] = None,
    lead: options.WornLeadsOption = BEST,
    fs: options.FsOption = None,
    ignore_time: options.IgnoreTimeOption = False,
    array: options.ArrayOption = None,
    http_port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="[default: 8000, or any that is free]"),
    ] = None,
    mqtt_port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="[default: 1883, or any that is free]"),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the live page in a browser.")] = True,
) -> None:
    """Run a broker, a gateway and a virtual device, and show the live rate."""
    # Both signals take the way out that closes the broker and removes the database, even in a
    # shell's background job, which starts with Ctrl-C ignored.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, _stop)
    try:
        from fetalbeat.files.readers import Hints, RecordingError
        from fetalbeat.service import GatewayError
        from fetalbeat_cli.demonstration import demonstrate
        from fetalbeat_lab.sources import open_recording
        from fetalbeat_sim.replay import BrokerError

        try:
            source = open_recording(
                recording or "synthetic:1440", Hints(fs, ignore_time, array), warn=warn
            )
            demonstrate(source, lead, http_port=http_port, mqtt_port=mqtt_port, browser=browser)
        except (RecordingError, GatewayError, BrokerError) as error:
            fail(str(error))
    except KeyboardInterrupt:
        print("\nStopped.")


def _stop(*_: object) -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)  # `make` passes on a second one
    raise KeyboardInterrupt
