"""A seeded synthetic pregnancy with known beats, for the demo and the tests."""

from fetalbeat_sim.synthetic.abdomen import Pregnancy, pregnancy
from fetalbeat_sim.synthetic.rhythm import beats_along

__all__ = ["Pregnancy", "beats_along", "pregnancy"]
