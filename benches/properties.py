"""The rows of compare.py for properties, `filter` and `diff`."""

from rows import Rows

PEERS = ["duckdb", "polars"]

# Payers and payees are skewed, as the ends of a real graph are. All text is in quotes.
MAKE_PAYMENTS = """import duckdb
duckdb.sql('''
CREATE MACRO unit(i, salt) AS hash(i, salt) / 2^64;
CREATE MACRO account(i) AS 'acct-' || lpad((i * 7919 % 1000000)::VARCHAR, 7, '0');
COPY (SELECT account(floor(unit(i, 1)^2 * 1e6)::BIGINT) AS payer,
    account(floor(unit(i, 2)^2 * 1e6)::BIGINT) AS payee,
    (unit(i, 3)^4 * 5000)::DECIMAL(9, 2) AS amount,
    make_timestamp(1600000000000000 + i * 2000000) AS time,
    ['card', 'wire', 'cash', 'direct debit'][1 + (hash(i, 4) % 4)::INT] AS kind
    FROM range({0}) t(i)) TO 'pay.csv' (FORCE_QUOTE (payer, payee, kind));
COPY (SELECT account(i) AS id, 'Holder ' || i AS name,
    ['NO', 'SE', 'FI', 'DK'][1 + (hash(i) % 4)::INT] AS country
    FROM range(1000000) t(i)) TO 'accounts.csv' (FORCE_QUOTE *)''')"""
DUCKDB_PARQUET = """import duckdb
duckdb.sql("COPY (FROM 'pay.csv') TO 'out.parquet' (COMPRESSION zstd)")"""
POLARS_PARQUET = """import polars
polars.scan_csv('pay.csv', try_parse_dates=True).sink_parquet('out.parquet')"""
DUCKDB_CSR = """import duckdb
duckdb.sql('''
CREATE TABLE v AS SELECT (row_number() OVER () - 1)::INT AS number, * FROM 'accounts.csv';
COPY v TO 'out.vertices' (FORMAT parquet, COMPRESSION uncompressed);
COPY (SELECT s.number AS src, d.number AS dst, amount, time, kind
    FROM 'pay.csv' JOIN v s ON payer = s.id JOIN v d ON payee = d.id ORDER BY src, dst)
    TO 'out.parquet' (COMPRESSION uncompressed)''')"""
DUCKDB_FILTER = """import duckdb
duckdb.sql("COPY (FROM 'in.parquet' WHERE weight > 128) TO 'out.parquet' (COMPRESSION zstd)")"""


class Properties(Rows):
    def payments(self, rows: int = 16_000_000) -> None:
        self.run(self.python(MAKE_PAYMENTS.format(rows)))
        pay = "pay.csv --columns payer,payee --keep all"
        commands = {"rmat-pipe": f"rmat-pipe convert {pay} -o out.parquet"}
        commands |= {"Polars": self.python(POLARS_PARQUET), "DuckDB": self.python(DUCKDB_PARQUET)}
        self.table(f"{rows:,} payments to Parquet", commands)
        free = f"rmat-pipe csr {pay} --vertex-table accounts.csv -o"
        tight = f"{free} out.bin --memory 256M"
        self.run(f"{free} free.bin; {tight}; cmp free.bin out.bin")
        commands = {"rmat-pipe": f"{free} out.bin", "--memory 256M": tight}
        commands["DuckDB"] = self.python(DUCKDB_CSR)
        self.table("The same with a vertex table to CSR", commands)
        self.run("rm pay.csv accounts.csv free.bin")

    def filter_and_diff(self, scale: int = 22) -> None:
        simple = f"gen -s {scale} | undirect | scramble | dedup --drop-loops"
        self.run(f"rmat-pipe '{simple} | weights -o in.parquet'")
        own = "rmat-pipe filter in.parquet --where 'weight > 128' -o out.parquet"
        commands = {"rmat-pipe": own, "DuckDB": self.python(DUCKDB_FILTER)}
        self.table(f"filter on a weight, scale {scale}", commands)
        self.run(f"rmat-pipe '{simple} -o in.parquet'; rmat-pipe convert in.parquet -o in.bin")
        commands = {"diff": "rmat-pipe diff in.bin in.parquet"}
        commands["stats on both"] = "rmat-pipe stats in.bin && rmat-pipe stats in.parquet"
        self.table(f".bin and Parquet, scale {scale}", commands)
        self.run("rm in.*")
