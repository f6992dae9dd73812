"""Parquet, Arrow and .npz files get the answers that their CSV would get."""

import json
import random
import subprocess
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
import scipy.sparse

import rmat_pipe


def run(words):
    done = subprocess.run(f"rmat-pipe {words}", shell=True, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


def rows(source):
    status, out, said = run(f"convert {source} --strict --to csv")
    assert status == 0, said
    return out.splitlines()[1:]


def refusal(source):
    status, _, said = run(f"convert {source} --strict -o refused.bin")
    assert status == 1, said
    return said


def stats(source):
    return json.loads(run(f"stats --json {source}")[1])


def save(table, path):
    if path.endswith(".parquet"):
        return pq.write_table(table, path)
    new = pa.ipc.new_stream if path.endswith(".arrows") else pa.ipc.new_file
    with new(path, table.schema) as writer:
        writer.write_table(table)


each_format = pytest.mark.parametrize("path", ["g.parquet", "g.arrow", "g.arrows"])


@each_format
def test_uuids_half_floats_and_digits_in_text(path):
    ids = [uuid.UUID(int=random.Random(i).getrandbits(128)) for i in range(3)]
    ends = pa.array([own.bytes for own in ids], pa.uuid())
    halves = pa.array(np.array([0.5, 3], np.float16))
    save(pa.table({"src": ends[:2], "dst": ends[1:], "weight": halves}), path)
    assert rows(path) == [f"{ids[0]},{ids[1]},0.5", f"{ids[1]},{ids[2]},3.0"]
    save(pa.table({"src": [1, 2], "dst": [2, 3], "weight": ["700", "25"]}), path)
    assert rows(path) == ["1,2,700", "2,3,25"]


@each_format
@pytest.mark.parametrize(
    ("column", "values", "last"),
    [("dst", 1, None), ("dst", 1, -4), ("weight", 0.5, float("nan")), ("weight", "1", "much")],
)
def test_an_error_names_the_column_and_the_row(path, column, values, last):
    count = 140_000
    table = {"src": [0] * count, "dst": [1] * count, column: [values] * (count - 1) + [last]}
    save(pa.Table.from_batches(pa.table(table).to_batches(50_000)), path)
    assert f"column `{column}`, row {count}:" in refusal(path)


@each_format
def test_gephi_type_gives_the_direction(path):
    table = {"Source": [3, 2], "Target": [1, 4], "Type": ["Undirected"] * 2}
    save(pa.table(table), path)
    assert not stats(path)["directed"]
    save(pa.table(table | {"Type": ["Undirected", "Directed"]}), path)
    assert "column `Type`, row 2:" in refusal(path)


@each_format
def test_stated_columns_leave_the_doubt_about_sides(path):
    save(pa.table({"user": [0, 1], "item": [1, 0], "rating": [4, 5]}), path)
    assert "--sides" in refusal(f"{path} --columns user,item,rating")
    assert rows(f"{path} --columns user,item,rating --no-sides") == ["0,1,4", "1,0,5"]


@each_format
def test_a_time_is_no_end(path):
    times = pa.array([1, 2], pa.timestamp("ms"))
    save(pa.table({"created": times, "ForumId": [0, 1], "TagId": [1, 1]}), path)
    assert "--columns ForumId,TagId" in refusal(path)
    assert "--sides" in refusal(f"{path} --columns ForumId,TagId")


@pytest.mark.parametrize("index", [["payer", "payee"], ["payer"], None, ["when"], ["row_id"]])
@pytest.mark.parametrize("save_frame", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_a_frame_has_the_same_edges_whatever_its_index(index, save_frame):
    frame = pd.DataFrame({"payer": [5, 6, 5], "payee": [6, 7, 7]}, index=[9, 4, 2])
    extra = {"when": pd.to_datetime(["2020-01-01"] * 3), "row_id": [30, 10, 20]}
    if index:
        frame = frame.assign(**{name: extra[name] for name in index if name in extra})
        frame = frame.set_index(index)
    save_frame(frame, "frame")
    assert rows("frame") == ["5,6", "6,7", "5,7"]


def test_an_index_that_may_have_the_sources_is_asked_about():
    frame = pd.DataFrame({"child": [1, 2, 4], "parent": [0, 0, 1], "depth": [1, 1, 2]})
    frame.set_index("child").to_parquet("g.parquet")
    assert "--columns child,parent" in refusal("g.parquet")
    assert rows("g.parquet --columns child,parent") == ["1,0", "2,0", "4,1"]
    frame.set_index(pd.RangeIndex(1, 4, name="child"))[["parent", "depth"]].to_parquet("g.parquet")
    assert "reset_index()" in refusal("g.parquet")


@pytest.mark.parametrize("index", [pd.RangeIndex(10, 40, 10), pd.Index([10, 30, 20])])
def test_a_frames_index_names_its_vertices(shell, index):
    pd.DataFrame({"age": [7, 8, 9]}, index=index.rename("person")).to_parquet("v.parquet")
    Path("g.el").write_text("10 20\n")
    shell("rmat-pipe convert g.el --vertex-table v.parquet -o g.csv --vertex-file v.csv")
    assert pd.read_csv("v.csv").to_dict("list") == {"id": list(index), "age": [7, 8, 9]}


@pytest.mark.parametrize("write", ["write_ipc", "write_ipc_stream", "write_parquet"])
def test_a_column_of_an_unknown_type_does_no_harm(write):
    wide = pl.Series([2**100, 1], dtype=pl.Int128)
    lists = pl.Series([[1], [2, 3]], dtype=pl.List(pl.Int128))
    getattr(pl.DataFrame({"hash": wide, "all": lists, "src": [7, 8], "dst": [8, 9]}), write)("g")
    assert rows("g") == ["7,8", "8,9"]


@each_format
@pytest.mark.parametrize("text", ["1 2\n0 2\n0 1\n2 3\n", "b c\na c\na b\nc d\n"])
def test_our_file_rewritten_is_a_plain_table(shell, path, text):
    own = "own.parquet" if path.endswith(".parquet") else "own.arrows"
    Path("g.el").write_text(text)
    shell(f"rmat-pipe 'undirect g.el | dedup -o g.bin'; rmat-pipe convert g.bin -o {own}")
    table = pq.read_table(own) if own.endswith(".parquet") else pa.ipc.open_stream(own).read_all()
    is_named = not pa.types.is_integer(table["src"].type)
    change = pc.utf8_upper if is_named else lambda ids: pc.add(ids, 10)
    moved = pa.table({end: change(table[end]) for end in ["src", "dst"]})
    for changed in [
        table.sort_by([("src", "descending")]),
        table.slice(2),
        moved.replace_schema_metadata(table.schema.metadata),
        table.rename_columns(["from", "to"]).replace_schema_metadata(table.schema.metadata),
    ]:
        save(changed, path)
        save(changed.replace_schema_metadata(), f"plain{path}")
        shell(f"for f in {path} plain{path}; do rmat-pipe convert $f --strict -o $f.bin; done")
        assert Path(f"{path}.bin").read_bytes() == Path(f"plain{path}.bin").read_bytes()
    save(table, path)
    assert rows(path) == rows(own), "a mere copy keeps its names"
    assert not stats(path)["directed"]


def test_many_row_groups_fit_a_small_budget(shell):
    ids = np.arange(30_000)
    peaks = []
    for rows_per_group in [len(ids), 1]:
        table = pa.table({"src": ids, "dst": ids[::-1]})
        pq.write_table(table, "g.parquet", row_group_size=rows_per_group)
        shell("/usr/bin/time -f %M -o peak rmat-pipe convert g.parquet --memory 32M -o g.npy")
        assert np.array_equal(np.load("g.npy"), [ids, ids[::-1]])
        peaks.append(int(Path("peak").read_text()))
    assert peaks[1] - peaks[0] < 16 << 10, "KiB beyond what the program itself takes"


@pytest.mark.parametrize("prefix", ["adj_matrix.", "adj_", ""])
def test_a_matrix_behind_a_prefix(prefix):
    graph = scipy.sparse.csr_array([[0, 2, 0], [0, 0, 3], [0, 0, 0]])
    features = scipy.sparse.csr_array(np.ones((3, 5)))
    arrays = {
        start + part: getattr(matrix, part)
        for start, matrix in [("attr_", features), (prefix, graph)]
        for part in ["data", "indices", "indptr", "shape"]
    }
    np.savez("g.npz", **arrays)
    assert rows("g.npz") == ["0,1,2", "1,2,3"]
    assert "attr_indptr" in run("convert g.npz -o g.bin")[2]


def test_an_array_of_edges_has_a_row_for_each():
    np.savez("g.npz", edges=[[0, 1], [2, 3]])
    assert rows("g.npz") == ["0,1", "2,3"]
    np.savez("g.npz", pairs=[[0, 1], [2, 3]])
    assert "(pairs)" in refusal("g.npz")


def test_repeated_entries_are_reported_and_add_up(shell):
    Path("g.el").write_text("0 1 2\n1 0 4\n0 1 3\n")
    assert "dedup --merge sum" in run("convert g.el -o g.npz")[2]
    assert "repeated" not in run("dedup g.el --merge sum -o once.npz")[2]
    shell("csr g.el -o g.bin")
    matrices = [*map(scipy.sparse.load_npz, ["g.npz", "once.npz"]), rmat_pipe.sparse("g.bin")]
    for matrix in matrices:
        assert matrix.sum() == 9
        assert matrix.toarray().tolist() == [[0, 5], [4, 0]]
