"""`filter` and `properties --set` against DuckDB, on random expressions."""

import datetime
import math
import random
import subprocess

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

TEXTS = ["", "a", "ab", "B", "it's", "é"]
DAY = datetime.datetime(2021, 3, 4)


def table(rng, rows=200):
    def column(draw, kind):
        return pa.array([None if rng.random() < 0.2 else draw() for _ in range(rows)], kind)

    def moment():
        return DAY + datetime.timedelta(hours=rng.randint(-50, 50))

    floats = [0.0, -0.0, 0.5, 2.5, -2.5, 1e300, math.nan, math.inf, 3.0, 0.1]
    return pa.table(
        {
            "src": range(rows),
            "dst": [rng.randrange(9) for _ in range(rows)],
            "weight": [rng.randint(1, 9) for _ in range(rows)],
            "i": column(lambda: rng.randint(-15, 15), pa.int64()),
            "f": column(lambda: rng.choice([*floats, rng.uniform(-9, 9)]), pa.float64()),
            "t": column(lambda: rng.choice(TEXTS), pa.string()),
            "b": column(lambda: rng.random() < 0.5, pa.bool_()),
            "day": column(lambda: moment().date(), pa.date32()),
            "stamp": column(moment, pa.timestamp("us")),
        }
    )


def value(rng, kind, depth):
    """Floats are written with an exponent, which DuckDB does not take for a decimal."""

    def inner(of=kind):
        return value(rng, of, depth - 1)

    def number():
        return inner(rng.choice(["int", "float"]))

    def compared():
        of = rng.choice(["int", "float", "text", "time"])
        other = rng.choice(["int", "float"]) if of == "float" else of
        negation = rng.choice(["", "NOT "])
        literals = {
            "int": ["3", "-1", "0", "NULL"],
            "float": ["2.5e0", "3", "NULL"],
            "text": ["'a'", "'it''s'", "''", "NULL"],
            "time": ["DATE '2021-03-04'", "TIMESTAMP '2021-03-05 01:00:00'"],
        }[of]
        left, right = inner(of), rng.choice([inner(other), *literals])
        return rng.choice(
            [
                f"{left} {rng.choice(['=', '<>', '!=', '<', '<=', '>', '>='])} {right}",
                f"{left} {negation}BETWEEN {right} AND {inner(other)}",
                f"{left} {negation}IN ({right}, {', '.join(rng.sample(literals, 2))})",
                f"{left} IS {negation}NULL",
            ]
        )

    leaves = {
        "int": ["i", "src", "DST", "weight"],
        "float": ["f", '"f"'],
        "text": ["t"],
        "time": ["day", "stamp"],
        "bool": ["b", "true"],
    }
    if depth <= 0 or rng.random() < 0.1:
        return rng.choice(leaves[kind])
    forms = [lambda: f"coalesce({inner()}, {inner()})"]
    if kind in ("int", "float"):
        forms += [
            lambda: f"({inner()} {rng.choice('+-*')} {inner('int')} {rng.choice('+-*')} 2)",
            lambda: f"{rng.choice(['abs', 'round', '- '])}({inner()})",
            lambda: f"round({inner()}, {rng.choice([-1, 1, 2])})",
            lambda: f"({inner()} {rng.choice(['%', '//'])} {rng.choice(['3', '-7', 'weight'])})",
        ]
    if kind == "float":
        forms += [lambda: f"({number()} / {number()})", lambda: f"({number()} * 1.5e0)"]
    if kind == "bool":
        forms += [
            lambda: f"({compared()})",
            lambda: f"({compared()} AND NOT {compared()} OR {inner()})",
            lambda: f"({inner()} OR {compared()} AND {inner()})",
        ]
    return rng.choice(forms)()


def ours(folder, *words):
    command = ["rmat-pipe", *words, str(folder / "t.parquet"), "--keep", "all"]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr.decode())
    return pa.ipc.open_stream(done.stdout).read_all()


def comparable(values):
    return ["NaN" if isinstance(x, float) and math.isnan(x) else x for x in values]


@pytest.mark.parametrize("seed", range(10))
def test_expressions_equal_duckdb(tmp_path, seed):
    rng = random.Random(seed)
    edges = table(rng)
    pq.write_table(edges, tmp_path / "t.parquet")
    database = duckdb.connect()
    database.register("edges", edges)
    database.sql("CREATE TABLE t AS FROM edges")
    for _ in range(15):
        condition = value(rng, "bool", 3)
        kept = database.sql(f"SELECT src FROM t WHERE {condition} ORDER BY src").fetchall()
        found = ours(tmp_path, "filter", "--where", condition)["src"].to_pylist()
        assert found == [row[0] for row in kept], condition
    texts = [value(rng, kind, 3) for kind in ["int", "float", "text", "time", "bool"] * 8]
    found = ours(tmp_path, "properties", *(f"--set=x{i}={text}" for i, text in enumerate(texts)))
    for i, text in enumerate(texts):
        expected = [row[0] for row in database.sql(f"SELECT {text} FROM t ORDER BY src").fetchall()]
        assert comparable(found[f"x{i}"].to_pylist()) == comparable(expected), text
    logs = ours(tmp_path, "properties", "--set", "x=ln(weight / 3)")["x"].to_pylist()
    assert logs == pytest.approx([math.log(w / 3) for w in edges["weight"].to_pylist()])


@pytest.mark.parametrize(
    "text",
    [
        "weight + 9223372036854775807",
        "weight * 4611686018427387904",
        "abs(weight - weight - 9223372036854775807 - 1)",
        "weight % (weight - weight)",
    ],
)
def test_overflow_is_an_error_where_the_value_is_needed(tmp_path, text):
    edges = table(random.Random(1))
    pq.write_table(edges, tmp_path / "t.parquet")
    with pytest.raises(duckdb.Error):
        duckdb.from_arrow(edges).select(text).fetchall()
    with pytest.raises(RuntimeError, match=r"overflows|by zero"):
        ours(tmp_path, "properties", "--set", f"x={text}")
    assert ours(tmp_path, "filter", "--where", f"src < 0 AND {text} > 0").num_rows == 0
