"""Properties in Parquet, Arrow and .npz, against pyarrow, Polars, DuckDB and Ladybug."""

import datetime as dt
import json
from decimal import Decimal
from pathlib import Path

import duckdb
import ladybug
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from test_columnar_tables import each_format, refusal, rows, run, save, stats

SIX_TYPES = {
    "paid": [True, None, False],
    "count": [2**63 - 1, -(2**63), None],
    "amount": [None, 0.1, -1e300],
    "day": [dt.date(1969, 12, 31), None, dt.date(2021, 3, 4)],
    "time": [dt.datetime(2021, 3, 4, 5, 6, 7, 8), dt.datetime(1900, 1, 1), None],
    "note": ['two\nlines, "quoted"', "", None],
}
EDGES = pa.table({"src": ["ash", "elm", "ash"], "dst": ["elm", "fir", "fir"]} | SIX_TYPES)
TREES = pa.table(
    {"id": ["fir", "lone", "ash", "elm"]} | {k: [*v, v[0]] for k, v in SIX_TYPES.items()}
)

OTHER_TYPES = {
    "zoned": pa.array([1, None, 2**60], pa.timestamp("ns", "Asia/Tokyo")),
    "price": pa.array([Decimal("1.50"), None, Decimal("-0.01")], pa.decimal128(30, 2)),
    "small": pa.array([1, 255, None], pa.uint8()),
    "huge": pa.array([2**64 - 1, 0, None], pa.uint64()),
    "single": pa.array([0.5, None, float("inf")], pa.float32()),
    "wait": pa.array([1, 2, None], pa.duration("ms")),
    "clock": pa.array([1, None, 3], pa.time64("us")),
    "raw": pa.array([b"\xff", b"", None]),
    "long": pa.array(["a", None, ""], pa.large_string()),
    "tags": pa.array([["a", None], None, []]),
    "vector": pa.array([[1, 2], [3, 4], [5, 6]], pa.list_(pa.float32(), 2)),
    "point": pa.array([{"x": 1, "y": [0.5]}, None, {"x": None, "y": None}]),
    "pairs": pa.array([[("a", 1)], [], None], pa.map_(pa.string(), pa.int64())),
    "nothing": pa.nulls(3),
    "empty": pa.nulls(3, pa.int64()),
}


def by_duckdb(path):
    return duckdb.sql(f"FROM '{path}'").to_arrow_table()


@each_format
def test_six_types_come_back_equal(shell, path):
    save(EDGES, path)
    save(TREES, f"v{path}")
    shell(f"rmat-pipe convert {path} --keep all --vertex-table v{path} --strict -o own.arrows")
    shell("rmat-pipe convert own.arrows | rmat-pipe convert -o own.parquet")
    shell("rmat-pipe convert own.parquet --strict -o out.parquet --vertex-file v.parquet")
    for read in [pq.read_table, by_duckdb, lambda name: pl.read_parquet(name).to_arrow()]:
        assert read("out.parquet").to_pylist() == EDGES.to_pylist()
        assert read("v.parquet").to_pylist() == TREES.to_pylist()
    assert pq.read_schema("out.parquet").types == EDGES.schema.types
    assert Path("out.parquet").read_bytes() == Path("own.parquet").read_bytes()

    by_id = {"src": [2, 3, 2], "dst": [3, 0, 0]} | SIX_TYPES
    stream = pa.ipc.open_stream("own.arrows").read_all()
    assert stream.to_pydict() == pl.read_ipc_stream("own.arrows").to_dict(as_series=False) == by_id
    assert duckdb.from_arrow(pa.ipc.open_stream("own.arrows")).to_arrow_table().to_pydict() == by_id


def test_ladybug_loads_the_edges_and_the_vertex_file(shell):
    save(EDGES, "g.parquet")
    save(TREES, "t.parquet")
    shell(
        "rmat-pipe convert g.parquet --keep all --vertex-table t.parquet"
        " -o e.parquet --vertex-file v.parquet"
    )
    kinds = ["BOOL", "INT64", "DOUBLE", "DATE", "TIMESTAMP", "STRING"]
    columns = ", ".join(f"`{name}` {kind}" for name, kind in zip(SIX_TYPES, kinds, strict=True))
    base = ladybug.Connection(ladybug.Database("base"))
    base.execute(f"CREATE NODE TABLE V(id STRING PRIMARY KEY, {columns})")
    base.execute(f"CREATE REL TABLE E(FROM V TO V, {columns})")
    base.execute("COPY V FROM 'v.parquet'")
    base.execute("COPY E FROM 'e.parquet'")
    values = ", ".join(f"x.`{name}`" for name in SIX_TYPES)
    for query, table in [
        (f"MATCH (a)-[x:E]->(b) RETURN a.id, b.id, {values}", EDGES),
        (f"MATCH (x:V) RETURN x.id, {values}", TREES),
    ]:
        expected = [list(row.values()) for row in table.to_pylist()]
        assert sorted(base.execute(query).get_all(), key=str) == sorted(expected, key=str)


@each_format
def test_arrow_types_stay_as_they_are(shell, path):
    table = pa.table({"src": [0, 1, 2], "dst": [1, 2, 0]} | OTHER_TYPES)
    save(table, path)
    shell(f"rmat-pipe convert {path} --keep all --strict -o own.parquet")
    shell("rmat-pipe convert own.parquet -o own.arrows")
    for found in [pq.read_table("own.parquet"), pa.ipc.open_stream("own.arrows").read_all()]:
        for name, column in OTHER_TYPES.items():
            assert found[name].combine_chunks().equals(column), name
    assert by_duckdb("own.parquet").num_rows == pl.read_parquet("own.parquet").height == 3


@pytest.mark.parametrize("write", ["write_ipc", "write_ipc_stream", "write_parquet"])
def test_categories_and_views_become_text(shell, write):
    kinds = pl.Series(["card", None, "card"], dtype=pl.Categorical)
    frame = pl.DataFrame(
        {"src": [0, 1, 2], "dst": [1, 2, 0], "kind": kinds, "tags": [["a"], [], None]}
    )
    getattr(frame, write)("g")
    shell("rmat-pipe convert g --keep all -o own.parquet")
    assert pq.read_table("own.parquet").to_pylist() == frame.to_dicts()


@each_format
def test_a_stated_type_is_a_cast(shell, path):
    midnight = dt.datetime(2021, 3, 4)
    columns = {
        "n": [1.0, None],
        "zip": [1001, 7],
        "at": ["2021-03-04T05:00:00Z", None],
        "on": [midnight] * 2,
    }
    save(pa.table({"src": [0, 1], "dst": [1, 0]} | columns), path)
    shell(f"rmat-pipe convert {path} --keep n:int,zip:text,at:timestamp,on:date -o own.parquet")
    found = pq.read_table("own.parquet")
    assert found.schema.types[2:] == [
        pa.int64(),
        pa.string(),
        pa.timestamp("us", "UTC"),
        pa.date32(),
    ]
    at = dt.datetime(2021, 3, 4, 5, tzinfo=dt.UTC)
    assert list(found.to_pylist()[0].values()) == [0, 1, 1, "1001", at, midnight.date()]


@each_format
def test_rows_that_lack_an_end(path):
    table = {"src": ["a", None, "c", None, "d"], "dst": ["b", "x", None, None, "a"]}
    save(pa.table(table | {"n": [1, 2.5, 3, 4, 5], "m": [1, 2, 3, 4, 5.5]}), path)
    assert "column `src`, row 2:" in refusal(path)
    assert rows(f"{path} --missing skip --keep n:int") == ["a,b,1", "d,a,5"]
    assert "3 rows" in run(f"convert {path} --missing skip -o g.bin")[2]
    assert "column `m`, row 5:" in refusal(f"{path} --missing skip --keep m:int")
    rows(f"{path} --missing vertex --map names.csv")
    assert Path("names.csv").read_text().split()[1:] == ["0,a", "1,b", "2,x", "3,c", "4,d"]
    save(pa.table({"src": [0, 4, None], "dst": [1, None, 6]}), path)
    sides = stats(f"{path} --missing vertex --sides")
    assert [sides[key] for key in ["rows", "columns", "edges"]] == [5, 7, 1]


@each_format
def test_bad_columns_are_refused_with_a_remedy(path):
    ends = [pa.array([0]), pa.array([1])]
    save(pa.table([*ends, *ends], names=["src", "dst", "n", "n"]), path)
    assert "two columns are called `n`" in refusal(f"{path} --keep all")
    assert "no column `amount`" in run(f"convert {path} --keep amount -o g.bin")[2]
    save(pa.table(ends * 5001, names=["src", "dst", *(f"c{i}" for i in range(10_000))]), path)
    assert "limit of 4096" in refusal(f"{path} --keep all")
    assert rows(f"{path} --keep c9999") == ["0,1,1"]


def test_a_very_long_cell(shell):
    table = pa.table({"src": [0, 1], "dst": [1, 0], "text": ["x" * 100_000_000, "y"]})
    save(table, "g.parquet")
    shell("rmat-pipe convert g.parquet --keep all | rmat-pipe convert -o own.parquet")
    assert pq.read_table("own.parquet")["text"].equals(table["text"])


@each_format
def test_a_rewritten_file_with_properties_is_a_plain_table(shell, path):
    save(EDGES, "e.parquet")
    save(TREES, "v.parquet")
    shell("rmat-pipe convert e.parquet --keep all --vertex-table v.parquet -o own.parquet")
    metadata = pq.read_metadata("own.parquet").metadata
    save(pq.read_table("own.parquet").replace_schema_metadata(metadata), path)
    found = stats(path)
    assert [found[key] for key in ["vertices", "edge_properties", "vertex_properties"]] == [
        3,
        [],
        [],
    ]
    assert len(stats(f"{path} --keep all")["edge_properties"]) == 6


def test_a_foreign_stage_keeps_the_edges_properties_and_is_told_of_the_vertices(shell):
    save(EDGES, "e.parquet")
    save(TREES, "v.parquet")
    shell("rmat-pipe convert e.parquet --keep all --vertex-table v.parquet -o own.arrows")
    save(pa.ipc.open_stream("own.arrows").read_all().combine_chunks(), "staged.arrows")
    said = shell("cat staged.arrows | rmat-pipe convert -o out.parquet 2>&1")
    assert "warning" in said and "dropped the properties paid" in said
    assert pq.read_table("out.parquet").to_pylist() == EDGES.to_pylist()


@pytest.mark.parametrize("layout", ["edge_index", "csr", "csc", "coo"])
def test_arrays_of_the_right_length(shell, layout):
    src, dst, amounts = [0, 0, 2], [1, 2, 3], np.array([5, 6, 7], np.int16)
    if layout == "edge_index":
        arrays = {"edge_index": [src, dst]}
    else:
        matrix = scipy.sparse.coo_array((np.ones(3), (src, dst)), (5, 5)).asformat(layout)
        scipy.sparse.save_npz("matrix.npz", matrix)
        arrays = dict(np.load("matrix.npz"))
    features = np.asfortranarray(np.arange(10, dtype=np.float32).reshape(5, 2))
    days = np.array(["2021-03-04", "NaT", "1960-01-01"], "datetime64[D]")
    titles = np.array(["a", "", "zoë", "d", "e"])
    np.savez("g.npz", **arrays, amount=amounts, day=days, x=features, title=titles, other=[1, 2])
    said = shell("rmat-pipe convert g.npz --keep all -o e.parquet --vertex-file v.parquet 2>&1")
    assert "not read: other" in said
    edges = {"src": src, "dst": dst, "amount": amounts.tolist(), "day": days.tolist()}
    assert pq.read_table("e.parquet").to_pydict() == edges
    vertices = {"id": [0, 1, 2, 3, 4], "x": features.tolist(), "title": titles.tolist()}
    assert pq.read_table("v.parquet").to_pydict() == vertices
    assert "`other`" in refusal("g.npz --keep other")


def test_the_description_lists_properties_and_has_no_values(shell):
    save(EDGES, "e.parquet")
    save(TREES, "v.parquet")
    shell("rmat-pipe convert e.parquet --keep all --vertex-table v.parquet -o own.parquet")
    metadata = pq.read_metadata("own.parquet").metadata
    description = json.loads(metadata[b"rmat-pipe"])
    assert description["version"] == 2 and "names" not in description
    start, length = map(int, metadata[b"rmat-pipe.vertices"].split(b":"))
    frame = pa.BufferReader(Path("own.parquet").read_bytes()[start : start + length])
    block = pa.ipc.open_stream(pa.CompressedInputStream(frame, "zstd")).read_all()
    assert block.to_pylist() == TREES.to_pylist()
