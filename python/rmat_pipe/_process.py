"""Runs the program, and reads its Arrow pipe."""

import functools
import importlib.metadata
import json
import os
import shlex
import shutil
import subprocess
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa


class Error(RuntimeError):
    """A failure, with the program's message. `status` is 2 for wrong usage."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


class Notice(UserWarning):
    """Something that a format or a reader left out."""


@functools.cache
def _program() -> str:
    """The program of this package's own wheel, else the one on the PATH."""
    try:
        files = importlib.metadata.files("rmat-pipe") or []
    except importlib.metadata.PackageNotFoundError:
        files = []
    own = [str(file.locate()) for file in files if file.name == "rmat-pipe"]
    found = next(filter(os.path.isfile, own), None) or shutil.which("rmat-pipe")
    if found is None:
        raise Error("the rmat-pipe program is missing; install the wheel, or put it on the PATH")
    return found


def _check(status: int, stderr: bytes) -> None:
    message = stderr.decode(errors="replace").strip()
    if status != 0:
        raise Error(message or f"rmat-pipe ended with status {status}", status)
    for line in message.splitlines():
        warnings.warn(line, Notice, stacklevel=4)


def _output(*arguments: str) -> bytes:
    done = subprocess.run([_program(), *arguments], stdin=subprocess.DEVNULL, capture_output=True)
    _check(done.returncode, done.stderr)
    return done.stdout


def _stop(process: "subprocess.Popen[bytes]", stderr: IO[bytes]) -> None:
    process.terminate()
    process.communicate()
    stderr.close()


class _Stream:
    """A running pipeline. It is stopped when its reader is dropped."""

    def __init__(self, pipeline: str) -> None:
        # A file cannot fill up and block the program, as a second pipe could.
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [_program(), pipeline],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=self._stderr,
        )
        weakref.finalize(self, _stop, self._process, self._stderr)
        try:
            self._reader = pa.ipc.open_stream(self._process.stdout)
        except (pa.ArrowException, OSError):
            self._finish()
            raise Error("the pipeline gave no Arrow stream; leave out -o and --to") from None
        self.schema = self._reader.schema

    def _finish(self) -> None:
        # pyarrow takes a cut stream for a whole one, so only the exit status tells.
        if self._process.stdout is not None:
            self._process.stdout.close()
        self._process.stdout = None
        status = self._process.wait()
        self._stderr.seek(0)
        _check(status, self._stderr.read())

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        try:
            yield from self._reader
        except (pa.ArrowException, OSError) as error:
            self._finish()
            raise Error(f"the stream does not decode: {error}") from error
        self._finish()


def batches(pipeline: str) -> pa.RecordBatchReader:
    """The edges of a pipeline, as they are made: `src`, `dst` and perhaps `weight`.

    The description is JSON in the schema's metadata, under `rmat-pipe`.
    """
    stream = _Stream(pipeline)
    return pa.RecordBatchReader.from_batches(stream.schema, iter(stream))


def table(pipeline: str) -> pa.Table:
    """All edges of a pipeline."""
    return batches(pipeline).read_all()


def run(pipeline: str, output: str | os.PathLike[str]) -> None:
    """Runs a pipeline and writes its graph in the format of `output`'s suffix."""
    _output(pipeline, f"--output={os.fspath(output)}")


def info(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A file's header, as `rmat-pipe info --json` gives it."""
    if os.path.isdir(path):
        raise Error(f"{path} is a folder; name one of its files", 2)
    return dict(json.loads(_output("info", "--json", "--", os.fspath(path))))


def stats(pipeline: str) -> dict[str, Any]:
    """The counts of a pipeline's graph, as `rmat-pipe stats --json` gives them."""
    return dict(json.loads(_output(f"{pipeline} | stats --json")))


def fit(path: str | os.PathLike[str], *, undirected: bool = False) -> dict[str, Any]:
    """The nearest R-MAT model, as `rmat-pipe fit --json` gives it. Its `recipe` is a pipeline."""
    stage = "undirect" if undirected else "convert"
    return dict(json.loads(_output(f"{stage} -- {shlex.quote(os.fspath(path))} | fit --json")))
