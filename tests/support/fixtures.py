"""Servers for any test that asks. Each is on loopback, and is stopped afterwards."""

import pytest

from fetalbeat.store import Database
from tests.support.analysis import Bench
from tests.support.gateway import GatewayProcess
from tests.support.servers import Mosquitto, Postgres


@pytest.fixture
def mosquitto(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker


@pytest.fixture(scope="session")
def _postgres_cluster():
    cluster = Postgres()
    yield cluster
    cluster.remove()


@pytest.fixture
def postgres(_postgres_cluster):
    """A running server, whose `url` is that of an empty database."""
    if not _postgres_cluster.running:
        _postgres_cluster.start()
    _postgres_cluster.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return _postgres_cluster


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    """An open, empty store on each engine."""
    on_sqlite = request.param == "sqlite"
    url = f"sqlite:///{tmp_path}/test.db" if on_sqlite else request.getfixturevalue("postgres").url
    opened = Database(url)
    opened.url = url
    yield opened
    opened.close()


@pytest.fixture
def bench(database, monkeypatch):
    made = Bench(database, monkeypatch)
    yield made
    made.close()


@pytest.fixture
def start_gateway(tmp_path_factory):
    """Start a gateway with more flags; on the embedded broker and SQLite unless told otherwise."""
    started = []

    def start(*flags, wait=True, kind=GatewayProcess, **options):
        started.append(kind(tmp_path_factory.mktemp("gateway"), *flags, **options))
        return started[-1].start(wait=wait)

    yield start
    for gateway in started:
        gateway.kill()
        gateway.http.close()
        print(gateway.log)  # shown if the test fails


@pytest.fixture
def gateway(start_gateway):
    return start_gateway()
