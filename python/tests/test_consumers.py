"""Real consumers load our files and find the same edges; we read theirs."""

import json
import sys
from pathlib import Path

import duckdb
import ladybug
import networkit
import numpy as np
import polars
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

DIRECTED = "gen -s 11 | scramble | weights --float 0..1"
SIMPLE = "gen -s 11 | undirect | scramble | weights | csr --simple"
WIDE = "gen -s 45 -m 600k | dedup"


def rows(*columns):
    return sorted(zip(*(np.asarray(column).tolist() for column in columns), strict=True))


def entries(matrix):
    matrix = matrix.tocoo()
    return rows(matrix.row, matrix.col, matrix.data)


@pytest.mark.parametrize("pipeline", [DIRECTED, SIMPLE, WIDE])
def test_dataframe_tools(shell, edges, pipeline):
    expected = edges(pipeline)
    for name in ["g.parquet", "g.arrows", "g.csv", "g.csv.zst", "g.tsv.gz"]:
        shell(f"rmat-pipe '{pipeline} -o {name}'")
    for table in [pq.read_table("g.parquet"), pa.ipc.open_stream("g.arrows").read_all()]:
        table.validate(full=True)
        assert rows(*table.columns) == expected
    frames = [polars.read_parquet("g.parquet"), polars.read_ipc_stream("g.arrows")]
    for frame in [*frames, polars.read_csv("g.csv")]:
        assert sorted(frame.rows()) == expected
    for name in ["g.parquet", "g.csv.zst", "g.tsv.gz"]:
        assert sorted(duckdb.sql(f"FROM '{name}'").fetchall()) == expected
    shell("zstd -dc g.csv.zst | cmp - g.csv; gzip -dc g.tsv.gz | tr '\\t' , | cmp - g.csv")


def test_parquet_is_fit_for_an_archive(shell):
    shell(f"rmat-pipe '{WIDE} -o g.parquet'")
    file = pq.ParquetFile("g.parquet")
    assert json.loads(file.metadata.metadata[b"rmat-pipe"])["recipe"].startswith("gen --scale 45")
    assert file.num_row_groups == 2
    for i in range(2):
        group, src = file.metadata.row_group(i), file.read_row_group(i)["src"].to_pylist()
        assert [column.column_index for column in group.sorting_columns] == [0, 1]
        column = group.column(0)
        assert (column.statistics.min, column.statistics.max) == (src[0], src[-1])
        assert column.compression == "ZSTD" and "DELTA_BINARY_PACKED" in column.encodings


def test_numpy_maps_a_bin_from_its_info(shell, edges):
    sections = json.loads(shell(f"rmat-pipe '{SIMPLE} -o g.bin'; rmat-pipe info --json g.bin"))
    mapped = {
        name: np.memmap("g.bin", s["dtype"], "r", s["offset"], (s["count"],))
        for name, s in sections["sections"].items()
    }
    sources = np.repeat(np.arange(2048), np.diff(mapped["offsets"]).astype(int))
    assert rows(sources, mapped["targets"], mapped["weights"]) == edges(SIMPLE, "--both-directions")


@pytest.mark.parametrize("pipeline", [DIRECTED, SIMPLE])
def test_numpy_and_scipy(shell, edges, pipeline):
    expected = edges(pipeline, "--both-directions")
    shell(f"for f in npy npz mtx; do rmat-pipe '{pipeline}' -o g.$f; done")
    index = np.load("g.npy")
    assert index.dtype == np.int64 and index.flags.c_contiguous
    assert rows(*index) == [edge[:2] for edge in expected]
    assert entries(scipy.sparse.load_npz("g.npz")) == expected
    assert entries(scipy.io.mmread("g.mtx")) == expected


def test_metis(shell, edges):
    Path("in.graph").write_text("4 3 11 2\n1 2 2 5\n3 4 1 5 3 1\n1 1 2 1 4 9\n2 2 3 9\n")
    for pipeline in [SIMPLE, "gen -s 11 | undirect", "scramble in.graph"]:
        shell(f"rmat-pipe '{pipeline} -o g.graph'")
        assert "The format of the graph is correct!" in shell("graphchk g.graph")
        report = shell("gpmetis g.graph 2")
        side = Path("g.graph.part.2").read_text().split()
        simple = edges(f"{pipeline} | dedup --drop-loops")
        cut = sum(int(w[0]) if w else 1 for u, v, *w in simple if side[u] != side[v])
        assert f"#Edges: {len(simple)}," in report and f"Edgecut: {cut}," in report


def test_networkit(shell, edges):
    shell(f"for f in graph wel; do rmat-pipe '{SIMPLE}' -o g.$f; done")
    readers = [
        ("g.graph", networkit.graphio.METISGraphReader()),
        ("g.wel", networkit.graphio.EdgeListReader(" ", 0)),
    ]
    for name, reader in readers:
        found = reader.read(name).iterEdgesWeights()
        assert sorted((min(u, v), max(u, v), w) for u, v, w in found) == edges(SIMPLE)


@pytest.mark.parametrize("key", ["INT32", "INT64"])
def test_ladybug(shell, edges, key):
    shell(f"rmat-pipe '{DIRECTED} -o e.parquet --vertex-file v.parquet'")
    database = ladybug.Database("db")
    connection = ladybug.Connection(database)
    connection.execute(f"CREATE NODE TABLE V(id {key}, PRIMARY KEY(id))")
    connection.execute("CREATE REL TABLE E(FROM V TO V, weight DOUBLE)")
    connection.execute("COPY V FROM 'v.parquet'")
    connection.execute("COPY E FROM 'e.parquet'")
    assert connection.execute("MATCH (v:V) RETURN count(*)").get_all() == [[2048]]
    found = connection.execute("MATCH (u)-[e]->(v) RETURN u.id, v.id, e.weight").get_all()
    assert sorted(map(tuple, found)) == edges(DIRECTED)


def test_names_in_parquet(shell):
    Path("in.csv").write_text('from,to\nann,"b, c"\n=1,ann\n')
    shell("rmat-pipe convert in.csv -o e.parquet --vertex-file v.parquet")
    assert duckdb.sql("FROM 'e.parquet'").fetchall() == [("ann", "b, c"), ("=1", "ann")]
    assert polars.read_parquet("v.parquet")["id"].to_list() == ["ann", "b, c", "=1"]


def test_we_read_their_files(shell, edges):
    expected = edges(DIRECTED + " | dedup")
    src, dst, weight = (np.array(column) for column in zip(*expected, strict=True))
    table = pa.table({"weight": weight, "target": dst.astype("u2"), "source": src.astype("f8")})
    pq.write_table(table, "arrow.parquet", row_group_size=5000, compression="gzip")
    pa.feather.write_feather(table, "arrow.feather")
    polars.from_arrow(table).write_parquet("polars.parquet")
    polars.from_arrow(table).write_ipc_stream("polars.arrows", compression="zstd")
    duckdb.from_arrow(table).write_parquet("duckdb.parquet")
    table.to_pandas().to_csv("pandas.csv")
    np.savetxt("numpy.txt", np.column_stack([src, dst, weight]))
    matrix = scipy.sparse.coo_array((weight, (src, dst)), shape=(2048, 2048))
    scipy.io.mmwrite("scipy.mtx", matrix)
    for layout in ["coo", "csr", "csc"]:
        scipy.sparse.save_npz(layout, matrix.asformat(layout))
    for path in sorted(Path().iterdir()):
        assert edges(f"convert {path}") == expected, path

    index = np.stack([src, dst])
    for array in [index, index.T.astype("i4"), np.asfortranarray(index)]:
        np.save("g.npy", array)
        assert edges("convert g.npy") == [edge[:2] for edge in expected]
    names = polars.DataFrame({"a": ["x", "y"], "b": ["y", "z"]}).cast(polars.Categorical)
    names.write_ipc_stream("names.arrows")
    assert shell("rmat-pipe convert names.arrows --to el") == "x y\ny z\n"


STAGE = """
import sys, pyarrow as pa, pyarrow.compute as pc
table = pa.ipc.open_stream(sys.stdin.buffer).read_all()
table = {}
with pa.ipc.new_stream(sys.stdout.buffer, table.schema) as out:
    out.write_table(table)
"""


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("table.combine_chunks()", None),
        ("table.replace_schema_metadata()", None),
        ("table.slice(1)", "are stated"),
        ("table.sort_by('dst')", "said to be sorted"),
        ("table.set_column(1, 'dst', pc.negate(table['dst']))", "outside"),
        ("table.set_column(1, 'dst', pc.add(table['dst'].cast('int64'), 2**32))", "outside"),
    ],
)
def test_a_foreign_stage_is_held_to_the_claims_it_copies(shell, edges, change, complaint):
    Path("stage.py").write_text(STAGE.format(change))
    pipeline = f"rmat-pipe gen -s 12 | csr | {sys.executable} stage.py | scramble -o g.bin"
    if complaint:
        assert complaint in shell(f"if {pipeline} 2>&1; then exit 1; fi; test ! -e g.bin")
    else:
        assert shell(f"{pipeline}; rmat-pipe stats --json g.bin").count('"edges": 65536') == 1
