import gzip
import hashlib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from tests.real_data.fetch import entries, is_present, main


def test_the_manifest_describes_the_data_that_the_figures_come_from(real_data):
    assert len(listed := entries()) > 200
    assert [entry["file"] for entry in listed if not is_present(entry, real_data)] == []


def test_files_are_fetched_once_and_a_wrong_one_is_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    (published := tmp_path / "server/agency/data/abc").mkdir(parents=True)
    (published / "a b.obs").write_bytes(b"phases")
    (published / "changed.nav").write_bytes(b"other")
    checksum = hashlib.sha256(b"phases").hexdigest()
    rows = [("day/a.obs.gz", "a b.obs"), ("day/b.nav", "changed.nav"), ("day/c.nav", "gone.nav")]
    (manifest := tmp_path / "manifest.tsv").write_text(
        "file\tsha256\trepository\tcommit\tpath\n"
        + "".join(f"{file}\t{checksum}\tagency/data\tabc\t{path}\n" for file, path in rows)
    )
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "server")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.01]).start()
        arguments = [str(tmp_path / "data"), "--manifest", str(manifest)]
        arguments += ["--server", f"http://127.0.0.1:{server.server_port}"]
        statuses = main(arguments), main(arguments)
        server.shutdown()
    output = capsys.readouterr()
    assert (statuses, output.out) == ((1, 1), "day/a.obs.gz\n")
    assert "changed.nav does not have the manifest's checksum" in output.err
    assert "day/c.nav: 404" in output.err
    assert [path.name for path in (tmp_path / "data/day").iterdir()] == ["a.obs.gz"]
    assert gzip.decompress((tmp_path / "data/day/a.obs.gz").read_bytes()) == b"phases"
