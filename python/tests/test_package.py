import gc
import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest

import rmat_pipe


def children():
    lists = Path(f"/proc/{os.getpid()}/task").glob("*/children")
    return {int(pid) for listed in lists for pid in listed.read_text().split()}


def test_a_table_has_the_edges_and_the_description(edges):
    table = rmat_pipe.table("gen -s 12 | weights")
    assert sorted(zip(*table.to_pydict().values(), strict=True)) == edges("gen -s 12 | weights")
    assert b"--scale 12" in table.schema.metadata[b"rmat-pipe"]
    assert rmat_pipe.stats("gen -s 12")["edges"] == 65536


def test_errors_are_exceptions_with_our_message():
    with pytest.raises(rmat_pipe.Error, match="--vertices 100000") as caught:
        rmat_pipe.table("gen -s 100000")
    assert caught.value.status == 2
    Path("g.graph").write_text("3 1\n2\n3\n\n")
    with pytest.raises(rmat_pipe.Error, match="one way only"):
        rmat_pipe.table("convert g.graph")
    with pytest.raises(rmat_pipe.Error, match="no Arrow stream"):
        rmat_pipe.table("gen -s 4 -o g.bin")
    with pytest.warns(rmat_pipe.Notice, match="duplicate"):
        rmat_pipe.run("gen -s 8", "g.sg")


def test_a_killed_program_is_an_error_and_a_dropped_reader_stops_it():
    before = children()
    reader = rmat_pipe.batches("gen -s 40")
    assert reader.read_next_batch().num_rows > 0
    os.kill((children() - before).pop(), signal.SIGKILL)
    with pytest.raises(rmat_pipe.Error, match="status -9"):
        reader.read_all()
    reader = rmat_pipe.batches("gen -s 40")
    assert len(children() - before) == 1
    del reader
    gc.collect()
    assert children() == before


def test_a_bin_maps_as_arrays_and_as_a_matrix(edges):
    pipeline = "gen -s 10 | undirect | csr --simple"
    rmat_pipe.run(pipeline, "g.bin")
    matrix = rmat_pipe.sparse("g.bin")
    assert sorted(zip(*matrix.nonzero(), strict=True)) == edges(pipeline, "--both-directions")
    assert not matrix.indices.flags.writeable, "the targets are the mapping, not a copy"
    assert np.array_equal(matrix @ np.ones(1024), np.diff(rmat_pipe.arrays("g.bin")["offsets"]))

    rmat_pipe.run("gen -s 40 -m 9 | weights", "e.bin")
    mapped = rmat_pipe.arrays("e.bin")
    found = zip(mapped["src"], mapped["dst"], mapped["weights"], strict=True)
    assert sorted(found) == edges("convert e.bin")
    rmat_pipe.run("gen -s 3 -m 0 | csr", "empty.bin")
    assert rmat_pipe.sparse("empty.bin").shape == (8, 8)

    damaged = bytearray(Path("g.bin").read_bytes())
    damaged[9000] ^= 1
    Path("damaged.bin").write_bytes(damaged)
    with pytest.raises(rmat_pipe.Error, match="checksum"):
        rmat_pipe.arrays("damaged.bin")


@pytest.mark.parametrize("page", ["python.md", "frameworks.md"])
def test_the_python_of_the_manual_runs(shell, page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text()
    blocks, names = re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL), {}
    assert any(language == "python" for language, _ in blocks)
    for language, code in blocks:
        if language == "sh":
            shell(code)
        else:
            exec(code, names)
