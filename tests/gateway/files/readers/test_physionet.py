import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from fetalbeat.files.readers import RecordingError, read_recording, read_reference
from tests.gateway.files.readers.files import FIRST, edf_bytes, write_wfdb


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        super().do_GET()

    def copyfile(self, source, outputfile):
        outputfile.write(source.read(self.server.most_bytes))

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """A server on loopback with PhysioNet's layout, and an empty cache."""
    set_a, adfecgdb = tmp_path / "challenge-2013/1.0.0/set-a", tmp_path / "adfecgdb/1.0.0"
    for folder in (set_a, adfecgdb):
        folder.mkdir(parents=True)
    write_wfdb(set_a, "a04", {"AECG1": FIRST})
    wfdb.wrann("a04", "fqrs", np.array([100, 500]), ["N", "N"], write_dir=str(set_a))
    (adfecgdb / "r01.edf").write_bytes(edf_bytes({"Abdomen_1": (1000, FIRST * 10)}))
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        server.requests, server.most_bytes = [], -1
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("FETALBEAT_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("FETALBEAT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


@pytest.mark.parametrize("name", ["physionet:challenge-2013/a04", "physionet:adfecgdb/r01"])
def test_a_record_is_downloaded_once(mirror, name):
    assert_allclose(read_recording(name).lead(0), FIRST, atol=1e-6)
    assert mirror.requests
    mirror.requests.clear()
    assert read_recording(name).name == name[-3:]
    assert mirror.requests == []


def test_its_reference_comes_with_it():
    assert read_reference("physionet:challenge-2013/a04").tolist() == [0.1, 0.5]


def test_a_broken_download_leaves_nothing_in_the_cache(mirror, tmp_path):
    mirror.most_bytes = 2000
    with pytest.raises(RecordingError, match="r01 could not be downloaded"):
        read_recording("physionet:adfecgdb/r01")
    assert list((tmp_path / "cache/adfecgdb").iterdir()) == []
    mirror.most_bytes = -1
    assert read_recording("physionet:adfecgdb/r01").duration_s == 3


def test_a_record_that_is_not_there_is_explained():
    with pytest.raises(RecordingError, match="r99: there is no such record"):
        read_recording("physionet:adfecgdb/r99")


@pytest.mark.parametrize("name", ["r01", "other/r01", "adfecgdb/../r01"])
def test_a_malformed_name_is_refused_before_any_request(mirror, name):
    with pytest.raises(RecordingError, match="The databases are challenge-2013, adfecgdb"):
        read_recording(f"physionet:{name}")
    assert mirror.requests == []
