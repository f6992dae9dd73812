"""Real Open MPI, MPICH and Spark give the same graph as one process."""

import datetime
import os
from pathlib import Path

import duckdb
import pytest
from pyspark.sql import functions

STAGES = "undirect | scramble | dedup"
AS_ROOT = "--allow-run-as-root" if os.geteuid() == 0 else ""
FOUR_RANKS = f"mpirun.openmpi {AS_ROOT} --oversubscribe --mca oob_tcp_if_include lo -n 4"


def test_mpi_parts_are_the_graph_in_duckdb_and_spark(shell, edges, spark):
    source = "gen -s 14 --split pairs"
    job = f"{source} --part auto | {STAGES} -o g/part-{{part}}.parquet --skip-existing"
    launch = f"{FOUR_RANKS} rmat-pipe '{job}'"
    shell(launch)
    assert shell(f"rm g/part-2.parquet; {launch} 2>&1").count("skipped") == 3
    expected = edges(f"{source} | {STAGES}")
    assert edges("convert g") == expected
    assert sorted(duckdb.sql("FROM 'g/*.parquet'").fetchall()) == expected
    assert sorted(map(tuple, spark.read.parquet(os.path.abspath("g")).collect())) == expected


@pytest.mark.parametrize("name", ["ours.parquet", "theirs.parquet", "g.csv", "names.tsv"])
def test_mpi_ranks_convert_one_file(shell, name):
    shell("rmat-pipe gen -s 12 -o ours.parquet; rmat-pipe gen -s 12 -o g.csv")
    duckdb.sql("COPY (FROM 'g.csv') TO 'theirs.parquet' (ROW_GROUP_SIZE 10000)")
    duckdb.sql(
        "COPY (SELECT 'v' || src AS src, 'v' || dst AS dst FROM 'g.csv') TO 'names.tsv' (SEP '\t')"
    )
    shell(f"{FOUR_RANKS} rmat-pipe convert {name} --part auto -o 'parts/{{part}}.parquet'")
    assert len(os.listdir("parts")) == 4
    shell(f"rmat-pipe diff {name} parts")
    assert (
        duckdb.sql("FROM 'parts/*.parquet'").fetchall() == duckdb.sql(f"FROM '{name}'").fetchall()
    )


def test_mpich_starts_one_part_per_rank(shell, edges):
    launch = "mpiexec.mpich -launcher fork -iface lo -localhost 127.0.0.1 -hosts 127.0.0.1 -n 3"
    shell(f"{launch} rmat-pipe gen -s 12 --part auto -o 'run/{{part}}/edges.parquet'")
    assert sorted(os.listdir("run")) == ["0", "1", "2"]
    assert edges("convert run") == edges("gen -s 12")


def test_the_data_source_makes_one_part_per_task(edges, spark):
    frame = spark.read.format("rmat").option("scale", 11).load()
    assert sorted(map(tuple, frame.collect())) == edges("gen -s 11")

    options = {"scale": 12, "edge_factor": 4, "a": 0.5, "split": "pairs", "parts": 3}
    frame = spark.read.format("rmat").options(**options, stages=f"{STAGES} | weights").load()
    assert frame.rdd.getNumPartitions() == 3
    expected = edges(f"gen -s 12 -e 4 -a .5 --split pairs | {STAGES} | weights")
    assert sorted(map(tuple, frame.collect())) == expected
    frame.write.parquet(os.path.abspath("theirs"))
    assert edges("convert theirs") == expected

    huge = spark.read.format("rmat").option("scale", 30).load()
    assert huge.rdd.getNumPartitions() == 1024
    assert huge.head()[0] < 2**30


def test_the_data_source_reports_our_errors(spark):
    with pytest.raises(Exception, match="--vertices 100000"):
        spark.read.format("rmat").option("scale", 100000).load()
    with pytest.raises(Exception, match="split=pairs"):
        spark.read.format("rmat").options(parts=2, stages="dedup").load()


def read(spark, name, **options):
    return spark.read.format("rmat").options(**options).load(os.path.abspath(name))


def write(frame, name, **options):
    frame.write.format("rmat").mode("overwrite").options(**options).save(os.path.abspath(name))


def test_the_data_source_reads_files_and_writes_data_sets(shell, edges, spark):
    shell("rmat-pipe gen -n 1000 -o g.bin; rmat-pipe gen -n 1000 -o g.el")
    of_bin, of_text = read(spark, "g.bin", parts=3), read(spark, "g.el", parts=2)
    assert of_bin.rdd.getNumPartitions() == 3
    assert sorted(map(tuple, of_bin.collect())) == edges("gen -n 1000")

    # With the copies of each edge in one task, the tasks' own shards make the data set.
    shuffled = of_bin.repartitionByRange(3, functions.least("src", "dst"))
    write(shuffled, "simple", stages=STAGES, vertices=1000)
    assert len(os.listdir("simple/edges")) == 3
    shell(f"rmat-pipe 'convert g.bin | {STAGES} -o ours.bin'; rmat-pipe diff simple ours.bin")

    write(of_text, "simple", stages="undirect | dedup")
    shell("rmat-pipe 'undirect g.el | dedup -o ours.bin'; rmat-pipe diff simple ours.bin")
    shell("rmat-pipe verify simple")
    with pytest.raises(Exception, match="is not empty"):
        write(of_text, ".")
    assert sorted(os.listdir()) == ["g.bin", "g.el", "ours.bin", "simple"]


def test_the_data_source_keeps_names_and_properties(shell, spark):
    day = datetime.date(2024, 2, 29)
    rows = [("ann", "bob", 1.0, "1.50", day), ("bob", "7", 2.5, "x", None)] * 2
    lines = ["ann,bob,1,1.50,2024-02-29", "bob,7,2.5,x,"] * 2
    Path("g.csv").write_text("\n".join(["from,to,weight,code,day", *lines]))
    frame = read(spark, "g.csv", parts=4)
    assert frame.columns == ["src", "dst", "weight", "code", "day"]
    assert list(map(tuple, frame.collect())) == rows
    write(frame, "named")
    shell("rmat-pipe convert g.csv --keep all -o ours.bin; rmat-pipe diff named ours.bin")
