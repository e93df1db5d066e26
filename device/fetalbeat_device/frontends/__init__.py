"""Sources of samples at 1 kHz, behind one interface."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    Sink = Callable[[int, int, int], None]

    class FrontEnd(Protocol):
        """What the firmware needs of a source of samples."""

        uv_per_count: float

        def start(self, sink: Sink) -> None:
            """Call `sink(tick_us, first, second)` once for each new sample, without allocating.

            Each lead is `count << 2 | flags`, with a count within ±MAX_COUNT and the flags for
            lead-off and clipping. This may block, and raises FrontEndError.
            """

        def stop(self) -> None:
            """Stop calling the sink."""


class FrontEndError(Exception):
    """The hardware is missing or does not answer as it should."""


def open_front_end(name: str, pins: dict[str, int], leads: int) -> "FrontEnd":
    """Claim the pins of a front end. Only its own driver is loaded, to spare RAM."""
    if name == "ads1292":
        from fetalbeat_device.frontends.ads1292 import Ads1292

        return Ads1292(pins, leads)
    if name == "ad8232":
        from fetalbeat_device.frontends.ad8232 import Ad8232

        return Ad8232(pins)
    from fetalbeat_device.frontends.built_in import BuiltInSignal

    return BuiltInSignal()
