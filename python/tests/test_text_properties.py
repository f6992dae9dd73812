"""A table with all six types goes through our CSV, and comes back equal."""

import math
import random
from datetime import date, datetime, timedelta, timezone

import duckdb
import networkx as nx
import pyarrow as pa
import pyarrow.csv as pc
import pyarrow.parquet as pq
import pytest

TEXTS = ["", None, "a,b", 'say "no"', "one\ntwo", "one\r\ntwo", " padded ", "NA", "007", "é\t#"]
FORMULAS = ["=1+1", "@bob", "+4915", "-x", "'=quoted"]


def table(rows=300):
    rng = random.Random(1)

    def column(values, kind):
        return pa.array([rng.choice([*values, None]) for _ in range(rows)], kind)

    east = timezone(timedelta(hours=5, minutes=30))
    moments = [datetime(2021, 3, 4, 5, 6, 7, 890), datetime(1969, 12, 31, 23, 59, 59)]
    floats = [0.1, 2.0, -1e-300, 1 / 3, math.nan, math.inf, -math.inf]
    return pa.table(
        {
            "src": [f"v{rng.randrange(9)}" for _ in range(rows)],
            "dst": [f"v{rng.randrange(9)}" for _ in range(rows)],
            "ok": column([True, False], pa.bool_()),
            "count": column([0, -7, 2**63 - 1, -(2**63)], pa.int64()),
            "cost": column(floats, pa.float64()),
            "day": column([date(2024, 2, 29), date(1900, 1, 1)], pa.date32()),
            "local": column(moments, pa.timestamp("us")),
            "zoned": column([m.replace(tzinfo=east) for m in moments], pa.timestamp("us", "UTC")),
            'a "note", of sorts': column(TEXTS, pa.string()),
            "digits": column(["1", "20", "-3"], pa.string()),
            "formula": column(FORMULAS, pa.string()),
        }
    )


def cells(some):
    """As text, in which NaN equals itself."""
    return {name: list(map(repr, some[name].to_pylist())) for name in some.column_names}


def guarded(some):
    """As other programs see it: with an apostrophe before what a spreadsheet would run."""
    texts = pa.array([text and f"'{text}" for text in some["formula"].to_pylist()])
    return some.set_column(some.column_names.index("formula"), "formula", texts)


@pytest.fixture(params=[("csv", ","), ("tsv", "\t")])
def written(request, shell):
    suffix, separator = request.param
    pq.write_table(table(), "g.parquet")
    shell(f"rmat-pipe convert g.parquet --columns src,dst --keep all --strict -o g.{suffix}")
    return f"g.{suffix}", separator


def test_we_read_it_back(written, shell):
    shell(f"rmat-pipe convert {written[0]} --keep all --strict -o back.parquet")
    back = pq.read_table("back.parquet")
    assert back.schema.types[2:] == table().schema.types[2:]
    assert cells(back) == cells(table())


def test_pyarrow_reads_it_back(written):
    back = pc.read_csv(
        written[0],
        parse_options=pc.ParseOptions(delimiter=written[1], newlines_in_values=True),
        convert_options=pc.ConvertOptions(
            column_types={"digits": pa.string()},
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    assert cells(back.cast(table().schema)) == cells(guarded(table()))


def test_duckdb_reads_it_back(written):
    options = "allow_quoted_nulls = false, types = {'digits': 'VARCHAR'}"
    back = pa.table(duckdb.sql(f"from read_csv('{written[0]}', {options})"))
    assert [pa.types.is_string(kind) for kind in back.schema.types[2:8]] == [False] * 6
    assert cells(back.cast(table().schema)) == cells(guarded(table()))


def test_a_vertex_table_comes_back(shell):
    vertices = table(9).drop_columns(["src", "dst"])
    vertices = vertices.add_column(0, "id", [[f"v{i}" for i in range(9)]])
    pq.write_table(vertices, "v.parquet")
    pq.write_table(table().select(["src", "dst"]), "e.parquet")
    shell("rmat-pipe convert e.parquet --vertex-table v.parquet -o e.csv --vertex-file v.csv")
    shell("rmat-pipe convert e.csv --vertex-table v.csv -o f.csv --vertex-file w.parquet --strict")
    assert cells(pq.read_table("w.parquet")) == cells(vertices)


def test_the_dictionaries_of_networkx(shell):
    graph = nx.DiGraph()
    graph.add_edge("a", "b", label="it's {\"x\", 'weight': 9}\n", weight=2.5, lanes=2)
    graph.add_edge("b", "c", toll=True, label="12", weight=4, lanes=None)
    nx.write_edgelist(graph, "g.txt")
    shell("rmat-pipe convert g.txt --keep all --strict -o g.parquet")
    empty = dict.fromkeys(["label", "lanes", "toll"])
    edges = [{"src": u, "dst": v, **empty, **data} for u, v, data in graph.edges(data=True)]
    assert pq.read_table("g.parquet").to_pylist() == edges
