"""The tables. A change here needs a migration; ``*_ms`` columns hold Unix milliseconds."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    false,
    true,
)

# Ids sort by their bytes in both engines, so that pages and row locks come in one order.
_Id = String(100).with_variant(String(100, collation="C"), "postgresql")

metadata = MetaData()


def _second_of_a_recording() -> list[Column[int]]:
    owner = ForeignKey("recordings.key", ondelete="CASCADE")
    return [
        Column("recording_key", Integer, owner, primary_key=True),
        Column("sequence", Integer, primary_key=True),
    ]


def _count(name: str, kind: type[Integer] = Integer) -> Column[int]:
    return Column(name, kind, nullable=False, server_default="0")


def _flag(name: str) -> Column[bool]:
    return Column(name, Boolean, nullable=False, server_default=false())


# One row: a random name for this database, from which its MQTT sessions take theirs.
installation = Table(
    "installation",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("listening_since_ms", BigInteger),  # see ``listening``
    Column("listening_until_ms", BigInteger),
)

devices = Table(
    "devices",
    metadata,
    Column("id", _Id, primary_key=True),
    Column("shard", Integer, nullable=False),
    Column("recording_key", Integer),  # the newest recording that is going on
    Column("status", Text),  # the device's own report, as JSON
    Column("status_ms", BigInteger),
    Column("announced", BigInteger, nullable=False),  # the number of its newest message
    Column("posted", BigInteger, nullable=False),  # later messages are its outbox
)

recordings = Table(
    "recordings",
    metadata,
    Column("key", Integer, primary_key=True),
    Column("id", _Id, nullable=False, unique=True),
    Column("device", _Id, ForeignKey("devices.id"), nullable=False),
    Column("started_ms", BigInteger, nullable=False),
    Column("dated", Boolean, nullable=False, server_default=true()),  # by the device itself
    _flag("wrong_date"),
    # When it started by the gateway's clock: by its first frame, and once it is live by the next.
    Column("origin_ms", BigInteger, nullable=False),
    _count("promptest_ms", BigInteger),  # the same, by the frame that came soonest
    # What has arrived.
    Column("heard_ms", BigInteger, nullable=False),
    Column("frames", Integer, nullable=False),
    Column("last_sequence", Integer, nullable=False),
    Column("closed", Boolean, nullable=False),  # its last frame has come
    _count("reach_ms", BigInteger),  # where its furthest frame ends, from its first sample
    _count("on_time"),  # frames that came at the pace of real time
    _count("doubted"),  # frames refused in a row
    _count("turns"),  # how often it has advanced by turns with a newer recording
    _count("rival_frames"),  # which had so many frames at the last of those turns
    _count("contested_ms", BigInteger),  # when another device was last found to be using its id
    _flag("dismissed"),  # a person has ended its episode, and no frame has followed
    Column("inherited", Text),  # `latest` of the recording before it in its episode
    # What waits: a summary of `pending`, kept under this row's lock.
    Column("active", Boolean, nullable=False),  # analysis is not done with it
    Column("next_sequence", Integer),  # the first waiting frame at or after the cursor
    Column("next_received_ms", BigInteger),
    Column("late_sequence", Integer),  # the first waiting frame before the cursor
    # How far analysis has come.
    Column("revision", BigInteger, nullable=False),  # changes with each commit of results
    Column("cursor", Integer, nullable=False),  # earlier frames were analysed or given up
    Column("reported", Integer, nullable=False),  # earlier readings are never announced again
    Column("silent", Boolean, nullable=False),  # its silence has been announced
    Column("duration_s", Double, nullable=False),
    Column("latest", Text),  # the newest reading announced, as JSON
    Column("latest_received_ms", BigInteger),  # when that reading's frame arrived
    Index("recordings_by_device", "device", "key"),
    Index("recordings_by_activity", "active"),
    sqlite_autoincrement=True,  # a deleted recording's key is never used again
)

episodes = Table(
    "episodes",
    metadata,
    Column("key", Integer, primary_key=True),
    Column("id", _Id, nullable=False, unique=True),
    Column("device", _Id, ForeignKey("devices.id"), nullable=False),
    Column("started_ms", BigInteger, nullable=False),
    Column("label", Text),
    _flag("ended"),  # by a person
    Index("episodes_by_device", "device", "key"),
    sqlite_autoincrement=True,
)

# A recording's share in an episode. It has several if it went on after a person had ended one.
parts = Table(
    "parts",
    metadata,
    Column(
        "recording_key", Integer, ForeignKey("recordings.key", ondelete="CASCADE"), primary_key=True
    ),
    Column("first_sequence", Integer, primary_key=True),
    Column("episode_key", Integer, ForeignKey("episodes.key"), nullable=False),
    Column("stop_sequence", Integer),
    Column("from_ms", BigInteger, nullable=False),  # its bounds, from the recording's first sample
    Column("until_ms", BigInteger),
    Column("offset_ms", BigInteger, nullable=False),  # from the recording's clock to the episode's
    Column("shift", BigInteger, nullable=False),  # and from its frames' numbers to the alerts'
    Index("parts_by_episode", "episode_key"),
)

frames = Table(
    "frames",
    metadata,
    *_second_of_a_recording(),
    Column("received_ms", BigInteger, nullable=False),
    Column("payload", LargeBinary, nullable=False),
)

# The frames that analysis has yet to see.
pending = Table(
    "pending",
    metadata,
    *_second_of_a_recording(),
    Column("received_ms", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

readings = Table(
    "readings",
    metadata,
    *_second_of_a_recording(),
    Column("time_s", Double, nullable=False),
    Column("status", Text, nullable=False),
    Column("fhr_bpm", Double),
    Column("mhr_bpm", Double),
    Column("quality", Double, nullable=False),
    Column("alerts", Text, nullable=False),  # separated by spaces
    Column("leads", Text, nullable=False, server_default=""),  # their states, likewise
    Column("fetal_beats_s", LargeBinary, nullable=False),  # little-endian float64
    Column("maternal_beats_s", LargeBinary, nullable=False),
    Column("traces_bpm", LargeBinary, nullable=False),  # float32: four fetal, then four maternal
    Index("readings_by_time", "recording_key", "time_s"),
    sqlite_with_rowid=False,
)

# Readings as they were announced, numbered for each device: the stream's log, and the outbox.
messages = Table(
    "messages",
    metadata,
    Column("device", _Id, ForeignKey("devices.id", ondelete="CASCADE"), primary_key=True),
    Column("number", BigInteger, primary_key=True),
    Column("recording_key", Integer, nullable=False),
    _count("sequence"),
    Column("created_ms", BigInteger, nullable=False),
    Column("idempotency_key", Text, nullable=False),
    Column("body", Text, nullable=False),
    sqlite_with_rowid=False,
)
