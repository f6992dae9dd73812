"""Servers on the loopback address, for the tests of object stores and https."""

import datetime
import hashlib
import http.client
import ipaddress
import re
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

KEY, SECRET = "dummy-key", "dummy-secret"


class Handler(BaseHTTPRequestHandler):
    """`server.fault(method, path)` gives a status to answer with, "drop", "cut" or nothing."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.fault(self.command, self.path)
        self.close_connection = fault in ("drop", "cut")
        if fault == "drop":
            return
        if isinstance(fault, int):
            error = f"<Error><Code>Planned</Code><Message>{SECRET}</Message></Error>"
            status, headers, answer = fault, {}, error.encode()
        else:
            status, headers, answer = self.answer(body)
        self.send_response(status)
        for name, value in {"content-length": len(answer), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.server.sent += len(answer)
            self.wfile.write(answer[: len(answer) // 2] if fault == "cut" else answer)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve

    def log_message(self, *_):
        pass


class Proxy(Handler):
    """Stands before the S3 server, and checks signatures with Amazon's own library."""

    def is_signed(self, body):
        names, signature = re.search(
            r"SignedHeaders=(.*), ?Signature=(.*)", self.headers["Authorization"]
        ).groups()
        headers = {name: self.headers[name] for name in names.split(";")}
        headers["x-amz-content-sha256"] = hashlib.sha256(body).hexdigest()
        request = AWSRequest(self.command, f"http://{headers['host']}{self.path}", headers)
        request.context["timestamp"] = headers["x-amz-date"]
        signer = S3SigV4Auth(Credentials(KEY, SECRET), "s3", "us-east-1")
        text = signer.string_to_sign(request, signer.canonical_request(request))
        return signer.signature(text, request) == signature

    def answer(self, body):
        if not self.is_signed(body):
            return 403, {}, b"<Error><Code>SignatureDoesNotMatch</Code></Error>"
        behind = http.client.HTTPConnection("127.0.0.1", self.server.behind)
        headers = {"content-type": "application/octet-stream", **self.headers}
        behind.request(self.command, self.path, body, headers)
        answer = behind.getresponse()
        headers = {name.lower(): value for name, value in answer.getheaders()}
        for name in ("connection", "date", "server"):
            headers.pop(name, None)
        return answer.status, headers, answer.read()


class Files(Handler):
    """Serves the current folder to a request with the right token; `/whole/` ignores ranges."""

    def answer(self, _):
        path, _, query = self.path.partition("?")
        file = Path(path.rsplit("/", 1)[-1])
        if query != f"token={SECRET}":
            return 403, {}, b""
        if path.startswith("/moved/"):
            return 302, {"location": f"/{file}?{query}"}, b""
        if not file.is_file():
            return 404, {}, b""
        data, wanted = file.read_bytes(), re.findall(r"\d+", self.headers.get("Range", ""))
        if path.startswith("/whole/") or not wanted:
            return 200, {}, data
        first, last = map(int, wanted)
        headers = {"content-range": f"bytes {first}-{last}/{len(data)}"}
        return 206, headers | {"etag": file.stat().st_mtime_ns}, data[first : last + 1]


def certificate(path):
    """Writes a new key and its certificate for 127.0.0.1 to one file."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "loopback")])
    day = datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    signed = builder.add_extension(address, False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    path.write_bytes(signed.public_bytes(pem) + private)
    return path


class Server(ThreadingHTTPServer):
    def __init__(self, handler, certificate=None):
        super().__init__(("127.0.0.1", 0), handler)
        self.fault, self.sent = lambda method, path: None, 0
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if certificate else ''}://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def handle_error(self, *_):
        """A client may hang up at any time."""

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
