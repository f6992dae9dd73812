"""Columnar files as pyarrow, Polars and NumPy write them."""

import json
from decimal import Decimal

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest


@pytest.fixture
def rows(shell):
    return lambda source: shell(f"rmat-pipe convert {source} --strict --to csv").splitlines()[1:]


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical])
@pytest.mark.parametrize("write", ["write_ipc", "write_ipc_stream", "write_parquet"])
def test_polars_names(rows, kind, write):
    long = "a name too long for an inline view"
    frame = pl.DataFrame({"src": ["p", long], "dst": [long, "q"]}).cast(kind)
    getattr(frame, write)("g")
    assert rows("g") == [f"p,{long}", f"{long},q"]


@pytest.mark.parametrize("kind", [pa.uint64(), pa.decimal128(20, 0), pa.decimal256(40, 0)])
def test_large_ids_stay_apart(rows, kind):
    ids = [2**63 + 1, 2**63 + 2, 2**53 + 1]
    values = pa.array(ids if kind == pa.uint64() else map(Decimal, ids), kind)
    pq.write_table(pa.table({"src": values[:2], "dst": values[1:]}), "g.parquet")
    assert rows("g.parquet --names") == [f"{ids[0]},{ids[1]}", f"{ids[1]},{ids[2]}"]


def test_dictionary_ids_decimal_weights_and_brotli(rows):
    ends = pa.array([7, 8, 7]).dictionary_encode()
    weights = pa.array([Decimal("0.25"), Decimal("12.50")])
    table = pa.table({"src": ends[:2], "dst": ends[1:], "weight": weights})
    pq.write_table(table, "g.parquet", compression="brotli")
    with pa.ipc.new_file("g.arrow", table.schema) as writer:
        writer.write_table(table)
    assert rows("g.parquet") == rows("g.arrow") == ["7,8,0.25", "8,7,12.5"]


def test_our_parquet_after_pyarrow_has_changed_it(shell, rows):
    shell("rmat-pipe 'gen -s 8 | dedup -o g.parquet'")
    table, whole = pq.read_table("g.parquet"), rows("g.parquet")
    pq.write_table(table.filter(pc.field("src") > 9), "filtered.parquet")
    assert rows("filtered.parquet") == [row for row in whole if int(row.split(",")[0]) > 9]
    assert not json.loads(shell("rmat-pipe info --json filtered.parquet")).get("recipe")

    keyed = table.append_column("key", pc.bit_wise_and(table["dst"], 3))
    ds.write_dataset(
        keyed, "split", format="parquet", partitioning=["key"], partitioning_flavor="hive"
    )
    assert sorted(rows("split")) == sorted(whole)


def test_one_very_large_page(shell):
    ids = np.arange(3_000_000)
    options = {"data_page_size": 1 << 30, "max_rows_per_page": 1 << 30, "use_dictionary": False}
    table = pa.table({"src": ids, "dst": ids[::-1]})
    pq.write_table(table, "g.parquet", row_group_size=len(ids), **options)
    shell("rmat-pipe convert g.parquet -o g.npy")
    assert np.array_equal(np.load("g.npy"), [ids, ids[::-1]])


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_edge_index(rows, save):
    save("g.npz", edge_index=[[4, 5, 6], [5, 6, 4]], edge_weight=[0.5, 1.5, 2.5], x=np.eye(7))
    assert rows("g.npz") == ["4,5,0.5", "5,6,1.5", "6,4,2.5"]
