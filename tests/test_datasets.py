import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pooch
import pytest

from gcovnb.datasets._files import DownloadError, Remote, fetch

CONTENT = b"a,b\n1,2\n"
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The address of a loopback server that has one file, and an empty cache."""
    (tmp_path / "table.csv").write_bytes(CONTENT)
    monkeypatch.delenv("GCOVNB_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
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
