"""Real Open MPI, MPICH and Spark give the same graph as one process."""

import os
import sys

import duckdb
import pytest
from pyspark.sql import SparkSession

STAGES = "undirect | scramble | dedup"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
    warehouse = str(tmp_path_factory.mktemp("warehouse"))
    session = builder.config("spark.sql.warehouse.dir", warehouse).getOrCreate()
    yield session
    session.stop()


def test_mpi_parts_are_the_graph_in_duckdb_and_spark(shell, edges, spark):
    root = "--allow-run-as-root" if os.geteuid() == 0 else ""
    source = "gen -s 14 --split pairs"
    job = f"{source} --part auto | {STAGES} -o g/part-{{part}}.parquet --skip-existing"
    launch = f"mpirun.openmpi {root} --oversubscribe --mca oob_tcp_if_include lo -n 4"
    launch += f" rmat-pipe '{job}'"
    shell(launch)
    assert shell(f"rm g/part-2.parquet; {launch} 2>&1").count("skipped") == 3
    expected = edges(f"{source} | {STAGES}")
    assert edges("convert g") == expected
    assert sorted(duckdb.sql("FROM 'g/*.parquet'").fetchall()) == expected
    assert sorted(map(tuple, spark.read.parquet(os.path.abspath("g")).collect())) == expected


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
