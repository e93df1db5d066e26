"""SQLite and PostgreSQL, each set up so that a commit lasts and a failure shows soon."""

import sqlite3
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

_BUSY_TIMEOUT_S = 10
_POOL = {"pool_size": 5, "max_overflow": 10, "pool_timeout": 10}

# Without these, a server that vanishes from the network would hang its clients for many minutes.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}


def sqlite_engine(url: URL) -> Engine:
    """Return an engine that leaves BEGIN to its caller."""
    arguments = {"timeout": _BUSY_TIMEOUT_S, "isolation_level": None}
    engine = create_engine(url, connect_args=arguments, hide_parameters=True, **_POOL)

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _record: Any) -> None:
        connection.execute("PRAGMA journal_mode = WAL")  # readers never wait for the writer
        connection.execute("PRAGMA synchronous = FULL")  # a commit survives a power cut
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def postgres_engine(url: URL) -> Engine:
    """Return an engine on psycopg, whichever driver the URL names."""
    url = url.set(drivername="postgresql+psycopg", query={**_POSTGRES_TIMEOUTS, **url.query})
    engine = create_engine(url, pool_pre_ping=True, hide_parameters=True, **_POOL)

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _record: Any) -> None:
        # A frozen process must not keep its row locks.
        connection.execute("SET idle_in_transaction_session_timeout = '30s'")
        connection.commit()

    return engine
