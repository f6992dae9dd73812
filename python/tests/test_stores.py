"""Object stores and https, against servers on the loopback address.

Every test has the endpoint and dummy keys set, so that no client looks anywhere else.
"""

import itertools
import logging
import os
import signal
import subprocess
import threading
import uuid
import zlib
from pathlib import Path

import boto3
import numpy
import pyarrow.parquet
import pytest
from moto.server import ThreadedMotoServer
from servers import KEY, SECRET, Files, Proxy, Server, certificate

# Two parts of an upload and a bit, under the smallest budget.
LARGE = "gen -s 20 -m 900000 --memory 16M"


@pytest.fixture(scope="module")
def moto_port():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield server.get_host_and_port()[1]
    server.stop()


class Bucket:
    """A new bucket, as Amazon's own client sees it past the proxy."""

    def __init__(self, port, proxy):
        self.client = boto3.client("s3", endpoint_url=f"http://127.0.0.1:{port}")
        self.name, self.proxy = uuid.uuid4().hex, proxy
        self.url = f"s3://{self.name}"
        self.client.create_bucket(Bucket=self.name)

    def put(self, key, data):
        self.client.put_object(Bucket=self.name, Key=key, Body=data)

    def contents(self):
        listed = self.client.list_objects_v2(Bucket=self.name).get("Contents", [])
        objects = {
            entry["Key"]: self.client.get_object(Bucket=self.name, Key=entry["Key"])
            for entry in listed
        }
        return {key: found["Body"].read() for key, found in objects.items()}

    def open_uploads(self):
        return self.client.list_multipart_uploads(Bucket=self.name).get("Uploads", [])


@pytest.fixture(autouse=True)
def bucket(moto_port, monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    with Server(Proxy) as proxy:
        proxy.behind = moto_port
        settings = {
            "AWS_ENDPOINT_URL": proxy.url,
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_MAX_ATTEMPTS": "2",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": str(tmp_path / "none"),
            "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        }
        for name, value in settings.items():
            monkeypatch.setenv(name, value)
        yield Bucket(moto_port, proxy)


@pytest.fixture
def web(tmp_path_factory, monkeypatch):
    own = certificate(tmp_path_factory.mktemp("tls") / "own.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(own))
    monkeypatch.delenv("SSL_CERT_DIR", raising=False)
    with Server(Files, own) as server:
        yield server


def failure(command):
    """The message of a command that has to fail, and to keep the secret."""
    done = subprocess.run(f"rmat-pipe {command}", shell=True, capture_output=True, text=True)
    assert done.returncode in (1, 2), done.stderr
    assert SECRET not in done.stderr + done.stdout
    return done.stderr


def files_in(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path): path.read_bytes() for path in files}


def failing_once(*faults):
    """Each request fails the first time that it is made, with each of the faults in turn."""
    seen, faults, lock = set(), itertools.cycle(faults), threading.Lock()

    def fault(method, path):
        with lock:
            seen.symmetric_difference_update([(method, path)])
            return next(faults) if (method, path) in seen else None

    return fault


@pytest.mark.parametrize("name", ["g.parquet", "g.bin", "a b+c/g.txt.zst", "g.npz", "g.mtx"])
def test_a_file_makes_the_round_trip(shell, bucket, name):
    make, local = "rmat-pipe 'gen -s 10 | weights | csr'", Path(name).name
    shell(f"{make} -o '{bucket.url}/{name}'; {make} -o {local}")
    assert bucket.contents() == {name: Path(local).read_bytes()}
    shell(f"rmat-pipe diff {local} '{bucket.url}/{name}'")
    assert os.listdir() == [local]


def test_tables_and_companions_are_objects_too(shell, bucket):
    tables = {"pay.csv": "from,to,n\nb,a,1\na,c,2\n", "who.csv": "id,age\nc,3\na,4\nb,5\nd,6\n"}
    Path("in").mkdir()
    for name, text in tables.items():
        bucket.put(f"in/{name}", text)
        Path("in", name).write_text(text)
    for at in (bucket.url, "."):
        read = f"{at}/in/pay.csv --vertex-table {at}/in/who.csv --keep all"
        write = f"-o {at}/g.bin --map={at}/m.csv --vertex-file {at}/v.parquet"
        shell(f"rmat-pipe convert {read} {write}")
    assert bucket.contents() == files_in(".")


def test_a_folder_of_parts_is_read_whole_or_not_at_all(shell, edges, bucket):
    for part in range(3):
        make = f"rmat-pipe gen -s 9 --part {part}/3 -o '{bucket.url}/g/{{part}}/e.parquet'"
        shell(make)
    assert "skipped" in shell(f"{make} --skip-existing 2>&1")
    assert edges(f"convert {bucket.url}/g") == edges("gen -s 9")
    bucket.client.delete_object(Bucket=bucket.name, Key="g/1/e.parquet")
    assert "part 1 of 3 is missing" in failure(f"stats {bucket.url}/g/")


def test_requests_that_fail_are_made_again(shell, bucket, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "10")
    bucket.proxy.fault = failing_once(503, "drop", 500, 429)
    shell(f"rmat-pipe {LARGE} -o {bucket.url}/g.el; rmat-pipe {LARGE} -o g.el")
    assert bucket.contents() == files_in(".")
    assert bucket.client.head_object(Bucket=bucket.name, Key="g.el")["ETag"].endswith('-3"')
    bucket.proxy.fault = failing_once(503, "cut")
    shell(f"rmat-pipe convert {bucket.url}/g.el --memory 256M --to el | cmp - g.el")


@pytest.mark.parametrize("step", ["partNumber=2", "uploadId"])
def test_a_failed_upload_leaves_the_old_object(bucket, step):
    bucket.put("g.el", b"0 1\n")
    method = "PUT" if "part" in step else "POST"
    # S3 may report that it could not complete an upload under the status 200.
    status = 500 if method == "PUT" else 200
    bucket.proxy.fault = lambda own, path: status if own == method and step in path else None
    message = failure(f"{LARGE} -o {bucket.url}/g.el")
    assert f"{bucket.url}/g.el" in message and "Planned" in message
    assert (bucket.contents(), bucket.open_uploads()) == ({"g.el": b"0 1\n"}, [])


def test_a_server_that_dies_leaves_the_old_object(bucket):
    bucket.put("g.el", b"0 1\n" * 200_000)
    old = bucket.contents()
    for command in (f"{LARGE} -o {bucket.url}/g.el", f"convert {bucket.url}/g.el -o g.bin"):
        requests = itertools.count()
        bucket.proxy.fault = lambda *_, requests=requests: "drop" if next(requests) > 2 else None
        assert f"{bucket.url}/g.el" in failure(command)
    assert (bucket.contents(), os.listdir()) == (old, [])


def test_a_signal_gives_the_upload_up(bucket):
    bucket.put("g.el", b"0 1\n")
    is_under_way = threading.Event()
    bucket.proxy.fault = lambda _, path: is_under_way.set() if "partNumber=2" in path else None
    command = ["rmat-pipe", "gen", "-s", "30", "--memory", "16M", "-o", f"{bucket.url}/g.el"]
    with subprocess.Popen(command) as process:
        was_seen = is_under_way.wait(60)
        process.terminate()
    assert was_seen and process.returncode == -signal.SIGTERM
    assert (bucket.contents(), bucket.open_uploads()) == ({"g.el": b"0 1\n"}, [])


def test_an_object_that_changes_while_it_is_read_is_an_error(bucket):
    bucket.put("g.el", b"0 1\n" * 200_000)
    reads = itertools.count()

    def replace(method, _):
        if method == "GET" and next(reads) == 1:
            bucket.put("g.el", b"1 0\n" * 200_000)

    bucket.proxy.fault = replace
    assert "changed while it was being read" in failure(f"stats {bucket.url}/g.el")


def test_errors_name_the_object_and_no_secret(bucket, monkeypatch):
    assert f"cannot read {bucket.url}/none.el" in failure(f"stats {bucket.url}/none.el")
    assert "NoSuchBucket" in failure(f"gen -s 3 -o {bucket.url}x/g.el")
    assert "is a folder" in failure(f"gen -s 3 --to el -o {bucket.url}/g/")
    assert "no password" in failure(f"stats s3://{KEY}:{SECRET}@{bucket.name}/g.el")
    assert "two outputs" in failure(f"gen -o {bucket.url}/g.csv --vertex-file {bucket.url}/g.csv")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", f"{SECRET}-wrong")
    message = failure(f"gen -s 3 -o {bucket.url}/g.el")
    assert "SignatureDoesNotMatch" in message and "AWS_SECRET_ACCESS_KEY" in message


def test_https_is_read_by_ranges_or_whole(shell, web):
    for name in ("g.parquet", "g.el.gz", "g.bin"):
        shell(f"rmat-pipe gen -s 12 -o {name}")
        for folder in ("", "/whole", "/moved"):
            shell(f"rmat-pipe diff {name} '{web.url}{folder}/{name}?token={SECRET}'")
    web.fault = failing_once(503, "drop", "cut")
    shell(f"rmat-pipe 'convert {web.url}/g.bin?token={SECRET} | undirect' -o u.txt")
    shell("rmat-pipe undirect g.bin --to snap | cmp - u.txt")


def test_https_fails_without_showing_the_url_s_secrets(shell, web, monkeypatch, tmp_path):
    shell("rmat-pipe gen -s 12 -o g.el")
    url = f"{web.url}/g.el?token={SECRET}"
    with_password = url.replace("://", f"://me:{SECRET}@")
    assert f"{web.url}/g.el: " in failure(f"stats '{with_password}x'")
    assert "read only" in failure(f"gen -o '{url}'")
    failure(f"gen '{url}'")
    failure(f"'convert {url} | | csr'")
    web.fault = lambda *_: "cut"
    assert "cannot read" in failure(f"stats '{web.url}/whole/g.el?token={SECRET}'")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate(tmp_path / "other.pem")))
    assert "no secure connection" in failure(f"stats '{url}'")


def test_parquet_is_read_by_ranges(shell, edges, bucket):
    rows = numpy.arange(100_000)
    table = pyarrow.table({"src": rows % 7, "noise": numpy.sin(rows), "dst": rows % 5})
    pyarrow.parquet.write_table(table, "theirs.parquet", row_group_size=40_000)
    shell("rmat-pipe gen -s 20 -m 1100000 -o ours.parquet")
    files = files_in(".")
    for name, data in files.items():
        bucket.put(name, data)

    def share_fetched(command, name):
        bucket.proxy.sent = 0
        shell(f"rmat-pipe {command} {bucket.url}/{name}")
        return bucket.proxy.sent / len(files[name])

    assert share_fetched("info", "ours.parquet") < 0.05
    assert 1 < share_fetched("diff ours.parquet", "ours.parquet") < 1.05
    assert share_fetched("convert --columns src,dst -o theirs.el", "theirs.parquet") < 0.5
    assert edges("convert theirs.el") == sorted(zip(rows % 7, rows % 5, strict=True))

    # This changes the description, which only the checksum can tell.
    bucket.put("ours.parquet", files["ours.parquet"].replace(b"--seed 1", b"--seed 2"))
    assert "checksum does not match" in failure(f"convert {bucket.url}/ours.parquet -o g.bin")


def test_a_data_set_makes_the_round_trip(shell, bucket):
    Path("g.csv").write_text("from,to,n\n" + "".join(f"v{i % 7},v{i % 5},{i}\n" for i in range(99)))
    for shards in (3, 2):
        for at in (f"{bucket.url}/ds/", "ds"):
            shell(f"rmat-pipe convert g.csv --keep all --to dataset --shards {shards} -o {at}")
        assert bucket.contents() == files_in("ds")
    shell(f"rmat-pipe verify {bucket.url}/ds; rmat-pipe diff ds {bucket.url}/ds")

    bucket.put("ds/notes.txt", b"mine")
    assert "would be replaced" in failure(f"gen -s 3 --to dataset -o {bucket.url}/ds")
    bucket.client.delete_object(Bucket=bucket.name, Key="ds/edges/shard-000001.parquet")
    assert "shard-000001.parquet" in failure(f"verify {bucket.url}/ds")


def test_a_failure_leaves_no_data_set_that_seems_whole(shell, bucket):
    old, new = (f"gen -s 6 --seed {n} --to dataset --shards 2 -o {bucket.url}/ds" for n in (1, 2))
    shell(f"rmat-pipe {old}")
    before = bucket.contents()

    def fail_at(verb, step):
        bucket.proxy.fault = lambda own, path: 500 if own == verb and step in path else None
        failure(new)
        bucket.proxy.fault = lambda *_: None
        assert bucket.open_uploads() == []

    fail_at("PUT", "shard-000001")
    assert bucket.contents() == before
    fail_at("POST", "shard-000001.parquet?uploadId")
    assert "ds/_manifest.json" not in bucket.contents()
    assert "is not whole" in failure(f"stats {bucket.url}/ds")
    shell(f"rmat-pipe {old}")
    assert bucket.contents() == before


def test_a_url_in_a_manifest_is_not_opened(shell, bucket):
    shell(f"rmat-pipe gen -s 6 --to dataset -o ds; rmat-pipe gen -s 6 -o {bucket.url}/g.parquet")
    manifest = Path("ds/_manifest.json")
    text = manifest.read_text().replace("edges/shard-000000", f"{bucket.url}/g")
    signed = text[: text.rindex('"manifest_crc32"')]
    manifest.write_text(f'{signed}"manifest_crc32": "{zlib.crc32(signed.encode()):08x}"}}')
    requests = []
    bucket.proxy.fault = lambda *request: requests.append(request)
    assert "is not opened" in failure("stats ds")
    assert requests == []
