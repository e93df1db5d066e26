"""Writing what devices send: the frames, what their arrival shows, and each one's episode."""

from fetalbeat.store.intake.hearing import Arrival
from fetalbeat.store.intake.saving import Receipt, add_frames, set_statuses

__all__ = ["Arrival", "Receipt", "add_frames", "set_statuses"]
