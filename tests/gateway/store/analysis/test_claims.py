import pytest

from fetalbeat.store import Database, StoreError
from fetalbeat.store.analysis.claims import SHARDS, Claims, Duty
from tests.support.waiting import wait_for


@pytest.fixture
def claim(postgres):
    database, made = Database(postgres.url), []
    yield lambda duty=Duty.ANALYSIS: made.append(Claims(database, duty)) or made[-1]
    for claims in made:
        claims.release()
    database.close()


def test_a_newcomer_gets_its_share_and_a_survivor_gets_everything(claim):
    first, second = claim(), claim()
    assert len(first.shards()) == SHARDS
    wait_for(lambda: len(second.shards()) == len(first.shards()))
    assert sorted(first.shards() + second.shards()) == list(range(SHARDS))
    first.release()
    wait_for(lambda: len(second.shards()) == SHARDS)


def test_delivery_and_analysis_claim_apart(claim):
    assert claim(Duty.ANALYSIS).shards() == claim(Duty.DELIVERY).shards() == list(range(SHARDS))


def test_claims_are_lost_with_the_server_and_made_again(claim, postgres):
    claims = claim()
    claims.shards()
    postgres.stop()
    with pytest.raises(StoreError):
        wait_for(lambda: not claims.shards())
    postgres.start()
    assert len(claims.shards()) == SHARDS


def test_on_sqlite_the_workers_of_one_gateway_divide_the_shards(tmp_path):
    database = Database(f"sqlite:///{tmp_path}/a.db")
    shares = [Claims(database, Duty.ANALYSIS, seat=seat, seats=3).shards() for seat in range(3)]
    database.close()
    assert sorted(shard for share in shares for shard in share) == list(range(SHARDS))
