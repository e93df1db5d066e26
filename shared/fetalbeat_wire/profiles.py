"""The fixed table of link profiles. A frame names one; it cannot bring a matrix of its own."""

FS = 1000  # samples a second
WINDOW = 1000  # samples a frame


class Profile:
    """One way of turning a window into numbers: `rows` sums, laid out as `layout` says."""

    def __init__(self, name: str, number: int, layout: str, rows: int) -> None:
        self.name = name
        self.number = number
        self.layout = layout
        self.rows = rows

    def __repr__(self) -> str:
        return f"<profile {self.name}>"

    # By number, so that a profile is still itself after a trip to another process.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and other.number == self.number

    def __hash__(self) -> int:
        return self.number


PROFILES = {
    "standard": Profile("standard", 1, "banded", 251),
    "paper": Profile("paper", 2, "random", 750),
    "lossless": Profile("lossless", 3, "identity", WINDOW),
}
