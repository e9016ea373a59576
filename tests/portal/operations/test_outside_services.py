"""A broker and a bucket behind TLS, on loopback."""

import os
import ssl
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import kombu
import pytest

from portal import environment
from portal.services.probes import broker_problem
from portal.services.valkey import broker_program
from tests.support.certificates import write_certificate
from tests.support.outside import running
from tests.support.portal import free_port, wait_for


def test_a_brokers_certificate_is_checked(tmp_path, monkeypatch):
    write_certificate(pem := tmp_path / "broker.pem")
    port = free_port()
    options = f"--bind 127.0.0.1 --port 0 --tls-port {port} --tls-auth-clients no --dir {tmp_path}"
    command = [broker_program(), *options.split(), "--tls-cert-file", pem, "--tls-key-file", pem]

    def faults(host, query=""):
        """What the probe says, and what Celery's library does."""
        monkeypatch.setenv("BROKER_URL", f"rediss://{host}:{port}/0{query}")
        try:
            with kombu.Connection(environment.broker_url()) as broker:
                broker.ensure_connection(max_retries=0)
        except kombu.exceptions.OperationalError as error:
            return broker_problem(), str(error)
        return broker_problem(), None

    with running(command, stdout=subprocess.DEVNULL) as server:
        trusting = f"?ssl_ca_certs={pem}"
        wait_for(lambda: server.poll() or faults("127.0.0.1", trusting) == (None, None))
        if server.poll():
            pytest.skip("this broker was built without TLS")
        assert all("self-signed" in fault for fault in faults("127.0.0.1"))
        assert all("mismatch" in fault for fault in faults("localhost", trusting))
        assert faults("127.0.0.1", "?ssl_cert_reqs=CERT_NONE") == (None, None)


class OldBucket(BaseHTTPRequestHandler):
    """Knows none of the checksums that boto3 has sent by default since 1.36."""

    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass

    def do_PUT(self):
        is_new = any(word in str(self.headers).lower() for word in ("checksum", "aws-chunked"))
        if not is_new:
            self.server.received.append(self.rfile.read(int(self.headers["Content-Length"])))
        body = b"<Result><UploadId>1</UploadId></Result>" if self.command == "POST" else b""
        self.send_response(400 if is_new else 200)
        self.send_header("ETag", '"1"')
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_PUT


def test_a_bucket_that_knows_no_checksum_trailers_is_written(tmp_path):
    write_certificate(pem := tmp_path / "bucket.pem")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    code = (
        "from django.core.files.base import ContentFile\n"
        "from django.core.files.storage import default_storage\n"
        "for size in (5, 9 * 2**20): default_storage.save('a', ContentFile(bytes(size)))"
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), OldBucket) as server:
        server.socket, server.received = context.wrap_socket(server.socket, server_side=True), []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        variables = {name: text for name, text in os.environ.items() if name[:4] != "AWS_"} | {
            "DJANGO_SETTINGS_MODULE": "portal.settings",
            "IONOWATCH_S3_BUCKET": "old",
            "IONOWATCH_S3_URL": f"https://127.0.0.1:{server.server_port}",
            "AWS_CA_BUNDLE": str(pem),
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "127.0.0.1",
        }
        done = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True)
        server.shutdown()
    assert done.returncode == 0, done.stderr.decode()[-500:]
    assert sum(part.count(0) for part in server.received) == 5 + 9 * 2**20
