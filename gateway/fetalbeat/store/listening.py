"""When ingest could hear and store. Only that time counts towards a device's silence."""

from typing import NamedTuple

from sqlalchemy import case, select, update

from fetalbeat.store.database import Database, now_ms
from fetalbeat.store.schema import installation

PERIOD_S = 2
_BREAK_MS = 8000  # a longer pause between two notes is a break, and shows before a rate goes stale

COLUMNS = installation.c["listening_since_ms", "listening_until_ms"]


class Listening(NamedTuple):
    """The latest unbroken stretch in which some ingest process listened, if one ever has."""

    since_ms: int | None = None
    until_ms: int | None = None

    def deaf_ms(self, now_ms: int) -> int:
        """Return how long nobody has been listening; 0 if somebody is."""
        pause_ms = now_ms - (self.until_ms or now_ms)
        return pause_ms if pause_ms > _BREAK_MS else 0

    def silence_ms(self, heard_ms: int, now_ms: int) -> int:
        """Return how long a device has been listened for in vain."""
        return now_ms - self.deaf_ms(now_ms) - max(heard_ms, self.since_ms or 0)


def note(database: Database) -> None:
    """Note that ingest is listening now."""
    since, until = COLUMNS
    now = now_ms()
    unbroken = case((until >= now - _BREAK_MS, since), else_=now)
    with database.writing() as connection:
        connection.execute(update(installation).values({since: unbroken, until: now}))


def latest(database: Database) -> Listening:
    """Return the latest stretch."""
    with database.reading() as connection:
        return Listening(*connection.execute(select(*COLUMNS)).one())
