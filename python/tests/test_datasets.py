"""Data sets, GraphAr, Icebug and plain pages in their real consumers, and from their writers."""

import datetime
import json
import os
import random
import subprocess
import zlib
from pathlib import Path

import duckdb
import fastparquet
import ladybug
import polars
import pyarrow
import pyarrow.parquet
import pytest
import yaml

NAMES = [f"v{i}é" for i in range(40)]
DAY = datetime.date(2020, 1, 1)


def rows_of(table):
    return sorted((tuple(row.values()) for row in table.to_pylist()), key=repr)


@pytest.fixture
def tables():
    """Vertices, of which the last has no edge, and edges by name. Both have properties."""
    rng = random.Random(1)
    vertices = pyarrow.table({"id": NAMES, "age": [rng.randrange(-9, 99) for _ in NAMES]})
    edges = pyarrow.Table.from_pylist(
        [
            {
                "src": rng.choice(NAMES[:-1]),
                "dst": rng.choice(NAMES[:-1]),
                "weight": rng.randrange(-50, 50),
                "note": f"it's {i}",
                "day": DAY + datetime.timedelta(i) if i % 5 else None,
                "share": rng.random(),
            }
            for i in range(300)
        ]
    )
    pyarrow.parquet.write_table(vertices, "v.parquet")
    pyarrow.parquet.write_table(edges, "e.parquet")
    return vertices, edges


CONVERT = "rmat-pipe convert e.parquet --keep all --vertex-table v.parquet"
JOIN = """SELECT s.name AS a, d.name AS b, weight, note, day, share
    FROM edges JOIN vertices s ON src = s.id JOIN vertices d ON dst = d.id"""


def test_duckdb_polars_and_spark_load_a_data_set(shell, tables, spark):
    shell(f"{CONVERT} --to dataset --shards 3 -o d")
    database, frames = duckdb.connect(), polars.SQLContext()
    for name in ["edges", "vertices"]:
        database.sql(f"CREATE VIEW {name} AS FROM 'd/{name}/*.parquet'")
        frames.register(name, polars.scan_parquet(f"d/{name}/*.parquet"))
        spark.read.parquet(os.path.abspath(f"d/{name}")).createOrReplaceTempView(name)
    for query, expected in zip(["SELECT name, age FROM vertices", JOIN], tables, strict=True):
        assert sorted(database.sql(query).fetchall(), key=repr) == rows_of(expected)
        assert sorted(frames.execute(query).collect().rows(), key=repr) == rows_of(expected)
        assert sorted(map(tuple, spark.sql(query).collect()), key=repr) == rows_of(expected)


def test_a_data_set_from_another_writer_is_read(shell):
    os.makedirs("d/edges")
    table = pyarrow.table({"dst": [1, 0], "src": [0, 2]})
    pyarrow.parquet.write_table(table, "d/edges/a.parquet")
    data = Path("d/edges/a.parquet").read_bytes()
    shard = {"path": "edges/a.parquet", "rows": 2, "bytes": len(data), "range": [0, 3]}
    manifest = {
        "format": "rmat-pipe dataset",
        "version": 1,
        "description": {"version": 1, "vertices": 5, "directed": True, "edges": 2},
        "edges": [shard | {"crc32": f"{zlib.crc32(data):08x}"}],
        "vertices": [],
    }
    start = json.dumps(manifest)[:-1] + ","
    end = f'"manifest_crc32": "{zlib.crc32(start.encode()):08x}"}}'
    Path("d/_manifest.json").write_text(start + end)
    assert shell("rmat-pipe convert d --to el") == "0 1\n2 0\n"


def test_fastparquet_reads_plain_pages(shell, edges, tables):
    for job in ["gen -s 14 | weights", "gen -s 40 -m 999"]:
        shell(f"rmat-pipe '{job}' --pages plain -o g.parquet")
        frame = fastparquet.ParquetFile("g.parquet").to_pandas()
        assert sorted(frame.itertuples(index=False, name=None)) == edges(job)
    shell(f"{CONVERT} --pages plain -o g.parquet --vertex-file own.parquet")
    for name, expected in zip(["own.parquet", "g.parquet"], tables, strict=True):
        columns = [column for column in expected.column_names if column != "day"]
        frame = fastparquet.ParquetFile(name).to_pandas(columns)
        found = sorted(frame.itertuples(index=False, name=None), key=repr)
        assert found == rows_of(expected.select(columns))


def in_own_process(program):
    """The `graphar` package brings its own Arrow libraries, which are kept apart from pyarrow's."""
    done = subprocess.run(["python", "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


LOAD_GRAPHAR = """
import json, os, graphar
from graphar.types import AdjListType
info = graphar.GraphInfo.load(os.path.abspath("g/graph.graph.yml"))
assert info.is_validated()
vertices = graphar.VerticesCollection.Make(info, "vertex")
edges = graphar.EdgesCollection.Make(
    info, "vertex", "edge", "vertex", AdjListType.ordered_by_source
)
"""


def test_graphar_loads_our_output(shell, edges, tables):
    shell(f"{CONVERT} --to graphar -o g")
    found = in_own_process(
        LOAD_GRAPHAR
        + """
people = [(v.property("id"), v.property("age")) for v in vertices]
name = lambda id: people[id][0]
rows = [(name(e.source()), name(e.destination()), e.property("weight"), e.property("note"))
        for e in edges]
print(json.dumps([people, rows]))"""
    )
    # Its Python classes give only integers and text.
    expected = [tables[0], tables[1].select(["src", "dst", "weight", "note"])]
    for rows, table in zip(json.loads(found), expected, strict=True):
        assert sorted(map(tuple, rows), key=repr) == rows_of(table)

    # Four chunks of vertices, of which two have no edges.
    Path("far.el").write_text("3 900000\n3 7\n262143 1\n600000 2\n600000 600000\n")
    shell("rmat-pipe convert far.el --vertices 900001 --to graphar -o g")
    found = in_own_process(
        LOAD_GRAPHAR
        + """
by_offset = edges.find_src(600000, edges.begin()).destination()
print(json.dumps([vertices.size(), by_offset, [(e.source(), e.destination()) for e in edges]]))"""
    )
    assert json.loads(found) == [900001, 2, list(map(list, edges("convert far.el")))]


def test_graphar_s_own_output_is_read(shell, tables):
    def group(**types):
        own = [{"name": n, "data_type": t, "is_primary": n == "id"} for n, t in types.items()]
        return {"properties": own}

    def source(path, columns):
        return [{"path": path, "columns": columns}]

    def edge(name, aligned_by):
        return {
            "edge_type": name,
            **{"src_type": "person", "src_prop": "id", "dst_type": "person", "dst_prop": "to"},
            "adj_lists": [{"ordered": True, "aligned_by": aligned_by}],
            "property_groups": [group(weight="int64", share="double"), group(note="string")],
            "sources": source(
                "e.parquet",
                {"src": "id", "dst": "to", "weight": "weight", "note": "note", "share": "share"},
            ),
        }

    # The importer needs another column for the targets than for the sources.
    people = tables[0].append_column("to", tables[0]["id"])
    pyarrow.parquet.write_table(people, "v.parquet")
    person = {
        "type": "person",
        "property_groups": [group(id="string"), group(age="int64", to="string")],
        "sources": source("v.parquet", {"id": "id", "age": "age", "to": "to"}),
    }
    place = {"path": os.path.abspath("g"), "name": "g"}
    config = {
        "graphar": place | {"vertex_chunk_size": 16, "edge_chunk_size": 50},
        "import_schema": {
            "vertices": [person],
            "edges": [edge("pays", "src"), edge("owes", "dst")],
        },
    }
    Path("import.yml").write_text(yaml.safe_dump(config))
    in_own_process("from graphar.importer.data_import import import_data as run; run('import.yml')")
    said = shell("! rmat-pipe stats g 2>&1")
    assert "--member: person_owes_person, person_pays_person" in said
    for kind in ["pays", "owes"]:
        shell(
            f"rmat-pipe convert g --member person_{kind}_person --keep all"
            " -o back.parquet --vertex-file people.parquet"
        )
        back = pyarrow.parquet.read_table("back.parquet")
        assert rows_of(back.select(["src", "dst"])) == rows_of(tables[1].select(["src", "dst"]))
        # The importer repeats the first edge's properties, so its chunks are what counts.
        for folder, columns in {"weight_share": ["weight", "share"], "note": ["note"]}.items():
            chunks = Path(f"g/edge/person_{kind}_person").glob(f"*/{folder}/part*/chunk*")
            stored = pyarrow.concat_tables(map(pyarrow.parquet.read_table, chunks))
            assert rows_of(back.select(columns)) == rows_of(stored.select(columns))
        assert rows_of(pyarrow.parquet.read_table("people.parquet")) == rows_of(people)


def mounted(folder):
    database = ladybug.Connection(ladybug.Database(":memory:"))
    schema = Path(folder, "schema.cypher").read_text()
    for statement in schema.replace("''", f"'{os.path.abspath(folder)}'").splitlines():
        database.execute(statement)
    return lambda query: sorted(map(tuple, database.execute(query).get_all()), key=repr)


def test_ladybug_mounts_icebug_in_place(shell, edges, tables):
    shell(f"{CONVERT} --to icebug -o g")
    ask = mounted("g")
    assert ask("MATCH (v:vertex) RETURN v.id, v.age") == rows_of(tables[0])
    columns = "a.id, b.id, e.weight, e.note, e.day, e.share"
    assert ask(f"MATCH (a)-[e:edge]->(b) RETURN {columns}") == rows_of(tables[1])

    # More than one row group of edges.
    job = "gen -s 14 -m 140000 | undirect | scramble"
    shell(f"rmat-pipe '{job}' --to icebug -o large")
    found = mounted("large")("MATCH (a)-[:edge]->(b) RETURN a.id, b.id")
    assert sorted(found) == edges(job, "--both-directions")


def test_icebug_s_own_output_is_read(shell):
    os.mkdir("in")
    vertices = pyarrow.table({"id": [30, 10, 20, 40], "city": ["c", "a", "b", None]})
    edges = pyarrow.table({"source": [30, 10, 30], "target": [10, 20, 30], "year": [1, 2, 3]})
    pyarrow.parquet.write_table(vertices, "in/g-v.parquet")
    pyarrow.parquet.write_table(edges, "in/g-e.parquet")
    shell("icebug-format --source-dir in --output-dir g --backend pyarrow")
    text = shell("rmat-pipe convert g --keep all --to csv --vertex-file v.csv")
    assert text.split() == ["src,dst,year", "10,20,2", "30,10,1", "30,30,3"]
    assert Path("v.csv").read_text().split() == ["id,city", "10,a", "20,b", "30,c", "40,"]
