import pytest

from fetalbeat.files.readers import read_reference
from fetalbeat_lab.datasets import UNRELIABLE
from tests.accuracy.made import Wearer
from tests.accuracy.material import leads_of

# Clear leads of as many women as there are, in which no trace of the fetus is left once emptied.
ONE_LEAD = "a02:1 a03:2 a04:1 a06:4 a09:1 a12:3 a16:1 a19:3 a21:1 a40:2 a41:3 a46:1 a49:2 a55:3 a61:4 a65:2 a66:3 a70:1"  # noqa: E501
TWO_LEADS = "a03:14 a04:13 a06:14 a21:14 a41:24 a46:12 a49:13 a62:24 a66:23 a70:13"


def _emptied(data, picks):
    paths = [(data / "challenge-2013" / pick[:3], pick[4:]) for pick in picks.split()]
    return [
        Wearer.emptied([leads_of(path)[f"AECG{n}"] for n in leads], read_reference(str(path)))
        for path, leads in paths
    ]


@pytest.fixture(scope="session", params=[ONE_LEAD, TWO_LEADS], ids=["one lead", "two leads"])
def wearers(data, request):
    return _emptied(data, request.param)


@pytest.fixture(scope="session")
def trusted(data):
    paths = sorted((data / "challenge-2013").glob("*.hea"))
    return {
        path.stem: (list(leads_of(path).values()), read_reference(str(path)))
        for path in paths
        if path.stem not in UNRELIABLE
    }
