import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pooch
import pytest

from gcovnb.datasets import _files
from gcovnb.datasets._files import DownloadError, Remote, fetch

CONTENT = b"a,b\n1,2\n"
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


REFUSALS = []  # the statuses with which the next requests are answered


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.send_error(REFUSALS.pop(0)) if REFUSALS else super().do_GET()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The address of a loopback server that has one file, and an empty cache."""
    (tmp_path / "table.csv").write_bytes(CONTENT)
    REFUSALS.clear()
    monkeypatch.setattr(_files, "PAUSES", (0, 0), raising=False)
    monkeypatch.delenv("GCOVNB_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    handler = partial(Handler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as http:
        threading.Thread(target=http.serve_forever).start()
        yield f"http://127.0.0.1:{http.server_port}"
        http.shutdown()


def test_download_is_checked_and_kept(server, tmp_path):
    remote = Remote(f"{server}/table.csv", CHECKSUM)
    assert fetch(remote).read_bytes() == CONTENT
    (tmp_path / "table.csv").unlink()
    assert fetch(remote).read_bytes() == CONTENT


def test_wrong_download_is_refused(server, tmp_path):
    with pytest.raises(DownloadError, match="checksum"):
        fetch(Remote(f"{server}/table.csv", "0" * 64))
    assert not (tmp_path / "cache/table.csv").exists()


def test_offline_error_names_the_file_its_address_and_the_way_out(server):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/table.csv"
        with pytest.raises(DownloadError, match=f"^table.csv .* {url} .*GCOVNB_DATA"):
            fetch(Remote(url, CHECKSUM))


def test_a_passing_failure_is_tried_again(server):
    REFUSALS.extend([503, 429])
    assert fetch(Remote(f"{server}/table.csv", CHECKSUM)).read_bytes() == CONTENT


@pytest.mark.parametrize(("status", "tries"), [(503, 3), (404, 1)])
def test_the_error_gives_the_status(server, status, tries):
    REFUSALS.extend([status] * 5)
    with pytest.raises(DownloadError, match=f"HTTP {status}"):
        fetch(Remote(f"{server}/table.csv", CHECKSUM))
    assert len(REFUSALS) == 5 - tries
