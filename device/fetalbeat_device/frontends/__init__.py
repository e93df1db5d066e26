"""Sources of samples at 1 kHz, behind one interface."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    Sink = Callable[[int, int], None]

    class FrontEnd(Protocol):
        """What the firmware needs of a source of samples."""

        uv_per_count: float

        def start(self, sink: Sink) -> None:
            """Call `sink(count, flags)` once for each new sample, without allocating.

            Counts lie within ±MAX_COUNT. This may block, and raises FrontEndError.
            """

        def stop(self) -> None:
            """Stop calling the sink."""


class FrontEndError(Exception):
    """The hardware is missing or does not answer as it should."""


def open_front_end(name: str, pins: dict[str, int]) -> "FrontEnd":
    """Claim the pins of a front end. Only its own driver is loaded, to spare RAM."""
    if name == "ads1292":
        from fetalbeat_device.frontends.ads1292 import Ads1292

        return Ads1292(pins)
    if name == "ad8232":
        from fetalbeat_device.frontends.ad8232 import Ad8232

        return Ad8232(pins)
    from fetalbeat_device.frontends.built_in import BuiltInSignal

    return BuiltInSignal()
