"""`make data`, against a server on loopback that is laid out like PhysioNet."""

import hashlib
import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import import_module
from pathlib import Path
from threading import Thread
from types import SimpleNamespace

import pytest

FILES = {
    "mitdb/1.0.0": ["100.atr", "100.dat", "100.hea", "101.dat", "102-0.atr", "x_mitdb/x_108.dat"],
    "ludb/1.0.1": ["data/1.dat", "data/1.ii", "data/2.dat", "ludb.csv"],
}


def content(path):
    return 200 * f"{path}\n".encode()


@pytest.fixture
def site(tmp_path, monkeypatch):
    files, asked = {}, []
    for project, paths in FILES.items():
        files |= {f"/{project}/{path}": content(path) for path in paths}
        sums = "".join(f"{hashlib.sha256(content(p)).hexdigest()} {p}\n" for p in paths)
        files[f"/{project}/SHA256SUMS.txt"] = sums.encode()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path not in files:
                return self.send_error(404)
            whole, ranged = files[self.path], re.match(r"bytes=(\d+)", self.headers["Range"] or "")
            first = int(ranged[1]) if ranged else 0
            self.send_response(206 if ranged else 200)
            if ranged:
                self.send_header("Content-Range", f"bytes {first}-{len(whole) - 1}/{len(whole)}")
            self.send_header("Content-Length", len(whole) - first)
            self.end_headers()
            if self.command == "GET":
                asked.append((self.path.rpartition("/")[2], first))
                self.wfile.write(whole[first:])

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    data = import_module("bench.data")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        url = f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setattr(data.download.config, "db_index_url", url)
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield SimpleNamespace(
            files=files,
            asked=asked,
            fetch=lambda *names: data.main([str(tmp_path), *names, "--mirror", url]),
        )
        server.shutdown()


def test_the_wanted_files_arrive_in_flat_folders_and_only_once(site, tmp_path):
    assert site.fetch("mitdb", "ludb") == 0
    got = {str(p.relative_to(tmp_path)): p.read_bytes() for p in tmp_path.glob("*/[0-9]*")}
    expected = {f"mitdb/{name}": content(name) for name in FILES["mitdb/1.0.0"][:4]}
    assert got == expected | {f"ludb/1.{kind}": content(f"data/1.{kind}") for kind in ("dat", "ii")}
    site.asked.clear()
    assert (site.fetch("mitdb", "ludb"), site.asked) == (0, [])


def test_a_broken_download_is_hidden_and_goes_on_where_it_stopped(site, tmp_path, capsys):
    last = site.files.pop("/mitdb/1.0.0/101.dat")
    assert site.fetch("mitdb") == 2
    assert "101.dat: run this again" in capsys.readouterr().err
    assert not (tmp_path / "mitdb").exists()

    site.files["/mitdb/1.0.0/101.dat"] = last
    (tmp_path / "mitdb.partial/100.dat").write_bytes(content("100.dat")[:500])
    (tmp_path / "mitdb.partial/100.hea").write_bytes(content("999.hea"))
    site.asked.clear()
    assert site.fetch("mitdb") == 0
    assert site.asked[1:] == [("100.dat", 500), ("100.hea", 0), ("101.dat", 0)]
    for name in FILES["mitdb/1.0.0"][:4]:
        assert (tmp_path / "mitdb" / name).read_bytes() == content(name)


@pytest.mark.parametrize(
    ("path", "cause"),
    [("100.dat", "does not match its checksum"), ("SHA256SUMS.txt", "lists none")],
)
def test_wrong_content_is_refused(site, tmp_path, capsys, path, cause):
    site.files[f"/mitdb/1.0.0/{path}"] = b"<html>Please log in</html>"
    assert site.fetch("mitdb") == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "mitdb").exists()
