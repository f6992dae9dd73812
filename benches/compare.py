#!/usr/bin/env python3
"""Times rmat-pipe beside its peers and prints medians, ratios and peak memory.

    benches/compare.py --gap PATH/TO/converter --paper PATH/TO/sampler --release PATH/TO/rmat-pipe

The commands of a group run in turn, so that all see the same machine: after one run that warms up,
and in another order each round. The peers that have Python packages are installed
from PyPI into target/. The paper's sampler is called as `sampler SCALE EDGES LEVELS`, draws that
many edges on one thread from a table of 4^LEVELS paths, and keeps none. PIGO is called as
`pigo FILE.mtx`, and builds a CSR. Rows whose program or file is not given are left out.
"""

import argparse
import os
import random
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cutting
import datasets
import formats
import properties

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / "target" / "peers"
THREADS = os.cpu_count() or 1
JOB = "gen -s {} | undirect | scramble | csr"
STATS = "gen -s 22 | undirect | scramble | stats"
TEXT = "edges.el"
NAMES = "names.el"
MAKE_NAMES = f"rmat-pipe 'gen -s 22 -m 16M | scramble --to el' | sed 's/^\\| /&user/g' > {NAMES}"

KAGEN = """
import kagen
generator = kagen.KaGen()
generator.use_csr_representation()
generator.generate_rmat(2**{0}, 16 * 2**{0}, .57, .19, .19)
"""
NETWORKIT = """
import networkit
networkit.generators.RmatGenerator(20, 16, .57, .19, .19, .05).generate()
"""
DUCKDB = f"""
import duckdb
duckdb.sql('''COPY (FROM read_csv('{TEXT}', delim=' ', header=false,
    columns={{'src': 'int', 'dst': 'int'}})) TO 'out.parquet' (COMPRESSION zstd)''')
"""
POLARS = f"""
import polars
polars.scan_csv('{TEXT}', separator=' ', has_header=False,
    schema={{'src': polars.Int32, 'dst': polars.Int32}}).sink_parquet('out.parquet')
"""


@dataclass
class Result:
    seconds: float
    cpu_seconds: float
    megabytes: float


def python(program: str, with_start_up: bool = False) -> str:
    """A command for an import and some work. Without start-up, it reports the work's own time."""
    imports, work = program.strip().split("\n", 1)
    clock = f"import time; t = time.time()\n{work}\nopen('took', 'w').write(str(time.time() - t))"
    return shlex.join(
        [str(VENV / "bin/python"), "-c", f"{imports}\n{work if with_start_up else clock}"]
    )


def run(command: str) -> Result:
    for old in [*Path().glob("out.*"), *Path().glob("took")]:
        (shutil.rmtree if old.is_dir() else os.unlink)(old)
    os.sync()
    with tempfile.TemporaryFile() as stderr:
        started = time.perf_counter()
        shell = ["bash", "-o", "pipefail", "-c", command]
        process = subprocess.Popen(shell, stdout=subprocess.DEVNULL, stderr=stderr)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status != 0:
            stderr.seek(0)
            sys.exit(f"{command} failed:\n{stderr.read().decode()}")
    own = Path("took")
    seconds = float(own.read_text()) if own.exists() else seconds
    return Result(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


class Comparison:
    def __init__(self, options: argparse.Namespace) -> None:
        self.runs: int = options.runs
        self.gap: Path | None = options.gap
        self.paper: Path | None = options.paper
        self.pigo: Path | None = options.pigo
        self.release: Path | None = options.release
        self.order = random.Random(1)
        self.webgraph: Path | None = options.webgraph
        self.networkx: list[str] = options.networkx

    def table(self, title: str, commands: dict[str, str], more_runs: int = 1) -> None:
        """Ratios are against the first command, round by round."""
        first, rounds = next(iter(commands)), []
        run(commands[first])
        for _ in range(self.runs * more_runs):
            order = self.order.sample(list(commands), len(commands))
            rounds.append({name: run(commands[name]) for name in order})
        print(f"\n| {title} | s | Ratio | CPU s | Ratio | Peak MiB |\n| --- |{' ---: |' * 5}")
        for name in commands:
            cells = [name]
            for measure in ("seconds", "cpu_seconds"):
                pairs = [(getattr(r[name], measure), getattr(r[first], measure)) for r in rounds]
                cells.append(f"{statistics.median(own for own, _ in pairs):.3f}")
                cells.append(f"{statistics.median(own / base for own, base in pairs):.2f}")
            cells.append(f"{max(results[name].megabytes for results in rounds):.0f}")
            print(f"| {' | '.join(cells)} |", flush=True)

    def released(self, command: str, name: str = "release") -> dict[str, str]:
        if not self.release:
            return {}
        return {name: command.replace("rmat-pipe", shlex.quote(str(self.release)), 1)}

    def sampler(self) -> None:
        gen = "rmat-pipe gen -m 2^28 --threads {} -s {}"
        for scale in (24, 30):
            own = gen.format(1, scale)
            commands = {"gen": own, "AVX2": f"RMAT_PIPE_SIMD=avx2 {own}"}
            commands["portable"] = f"RMAT_PIPE_SIMD=off {own}"
            commands |= self.released(commands["portable"], "release, portable")
            for levels in (6, 7, 8, 9) if self.paper else ():
                commands[f"paper, 4^{levels} entries"] = f"{self.paper} {scale} {2**28} {levels}"
            self.table(f"2^28 edges, scale {scale}, one thread", commands)
        self.table("2^28 edges", {"scale 30": gen.format(1, 30), "scale 40": gen.format(1, 40)}, 3)
        stages = "rmat-pipe 'gen -s 24 | undirect | scramble' --threads 1"
        commands = {"gen": gen.format(1, 24), "with undirect, scramble": stages}
        commands |= {f"{k} communities": f"{commands['gen']} --communities {k}" for k in (8, 10)}
        self.table("Scale 24", commands, 3)
        counts = sorted({*(2**i for i in range(THREADS.bit_length())), THREADS}, reverse=True)
        commands = {str(n): f"rmat-pipe gen -s 26 --threads {n}" for n in counts}
        # Processes that share nothing show what the cores themselves allow.
        part = "rmat-pipe gen -s 26 --threads 1 --part {}/{} &"
        commands[f"{THREADS} processes"] = (
            "".join(part.format(i, THREADS) for i in range(THREADS)) + "wait"
        )
        self.table("Threads, scale 26", commands, 3)

    def main_job(self) -> None:
        for scale, mebibytes in ((22, 521), (24, 2114)):
            job = f"{JOB.format(scale)} -o out.sg"
            commands = {"quoted": f"rmat-pipe '{job}'", "shell pipeline": f"rmat-pipe {job}"}
            commands["64 threads"] = f"{commands['quoted']} --threads 64"
            commands |= self.released(commands["quoted"])
            commands |= self.released(commands["64 threads"], "release, 64 threads")
            commands["plain write"] = (
                f"dd if=/dev/zero of=out.sg bs=1M count={mebibytes} oflag=direct conv=fsync"
            )
            if self.gap:
                commands["GAP"] = f"{self.gap} -g {scale} -k 16 -b out.sg"
            self.table(f"Main job to .sg, scale {scale}", commands)

    def libraries(self) -> None:
        simple = f"rmat-pipe '{JOB.format(20)} --simple -o out.bin' --threads 1"
        peers = {"KaGen": python(KAGEN.format(20)), "NetworKit": python(NETWORKIT)}
        peers["rmat-pipe, all threads"] = simple.removesuffix(" --threads 1")
        self.table("Simple, scale 20, one thread", {"rmat-pipe": simple, **peers})
        bare = "rmat-pipe gen | undirect | scramble | csr -o out.bin"
        kagen = python(KAGEN.format(16), with_start_up=True)
        self.table("Scale 16, with start-up", {"shell pipeline": bare, "KaGen": kagen}, 3)

    def text(self) -> None:
        run(f"rmat-pipe 'gen -s 22 -m 64M | scramble -o {TEXT}'")
        own = f"rmat-pipe convert {TEXT} -o out.parquet"
        peers = {"Polars": python(POLARS), "DuckDB": python(DUCKDB), **self.released(own)}
        self.table("64 million text edges to Parquet", {"rmat-pipe": own, **peers})
        commands = {"rmat-pipe": f"undirect {TEXT} -o out.sg"}
        if self.gap:
            commands["GAP"] = f"{self.gap} -sf {TEXT} -b out.sg"
        self.table("The same to .sg", commands)

    def reading(self) -> None:
        run("rmat-pipe 'gen -s 22 -m 64M | scramble -o in.mtx'")
        own = "rmat-pipe csr in.mtx -o /dev/null"
        commands = {"rmat-pipe": own, **self.released(own)}
        if self.pigo:
            commands["PIGO"] = f"{self.pigo} in.mtx"
        self.table("64 million Matrix Market entries to CSR", commands, 3)
        run(MAKE_NAMES)
        own = f"rmat-pipe convert {NAMES} -o out.bin"
        self.table("16 million edges between names", {"rmat-pipe": own, **self.released(own)})

    def stats(self) -> None:
        own = f"rmat-pipe '{STATS}'"
        commands = {"stats": own, **self.released(own), "fit": own.replace("stats", "fit")}
        self.table("stats and fit, scale 22", commands)

    def documents(self) -> None:
        # Without repeats, which NetworkX reads more slowly.
        job = "gen -s 20 -m 4M | scramble | dedup | weights --float 0..1"
        readers = {"graphml": "graphml", "gml": "gml", "gexf": "gexf", "net": "pajek", "dot": None}
        for suffix, reader in readers.items():
            name = f"in.{suffix}"
            run(f"rmat-pipe '{job} -o {name}'")
            commands = {"rmat-pipe": f"rmat-pipe convert {name} --memory 128M -o out.bin"}
            if suffix in ("graphml", "gml", "net"):
                commands["igraph"] = python(f"import igraph\nigraph.Graph.Read('{name}')")
            if reader and suffix in self.networkx:
                commands["NetworkX"] = python(f"import networkx\nnetworkx.read_{reader}('{name}')")
            self.table(f"4 million weighted edges from .{suffix}", commands)
            Path(name).unlink()
        if self.webgraph:
            verify = f"rmat-pipe verify {shlex.quote(str(self.webgraph))} --threads 1"
            self.table("WebGraph, one thread", {"rmat-pipe": verify}, 5)

    def budget(self) -> None:
        job = f"rmat-pipe '{JOB.format(24)} -o out.bin'"
        commands = {"no budget": job, "--memory 256M": f"{job} --memory 256M"}
        commands["the same without scramble"] = commands["--memory 256M"].replace("| scramble ", "")
        commands["--memory 512M --no-spill"] = f"{job} --memory 512M --no-spill"
        self.table("Main job to .bin, scale 24", commands)

    def parts(self) -> None:
        tiled = "rmat-pipe gen --split rows --threads 1 -s"
        count = f"{tiled} 26 --part $i/64 | rmat-pipe verify"
        listing = subprocess.check_output(
            ["bash", "-c", f"for i in $(seq 0 63); do {count}; done"], text=True
        )
        edges = [int(found.replace(",", "")) for found in re.findall(r"([\d,]+) edges", listing)]
        commands = {f"{i}": f"{tiled} 26 --part {i}/64" for i in range(64)} | {"": f"{tiled} 26"}
        rounds = [[run(command).seconds for command in commands.values()] for _ in range(self.runs)]
        *times, whole = map(statistics.median, zip(*rounds, strict=True))
        largest, slowest = max(edges) * 64 / sum(edges), max(times) * 64 / whole
        print(f"\nScale 26 in 64 rows parts: the largest has {largest:.3f} of the mean edges,")
        print(f"and the slowest takes {slowest:.2f}/64 of the whole's time.")
        tiny = {f"part {i}": f"{tiled} 40 --part {i}/1M" for i in (500_000, 999_999, 0)}
        self.table("One part in a million, scale 40, one thread", tiny)

    def payments(self) -> None:
        properties.Properties(self.table, run, python).payments()

    def cuts(self) -> None:
        properties.Properties(self.table, run, python).filter_and_diff()
        cutting.Cutting(self.table, run, python).all(self.webgraph)

    def data_sets(self) -> None:
        datasets.DataSets(self.table, run, python).all()
        formats.Formats(self.table, run, python).all(self.webgraph)

    def serial(self) -> None:
        run(f"rmat-pipe 'gen -s 22 -m 64M | scramble -o {TEXT}'")
        run(MAKE_NAMES)
        pipelines = ["gen -s 24 | undirect | scramble", f"{JOB.format(22)} -o out.bin"]
        pipelines += [f"undirect {TEXT} -o out.sg", f"convert {TEXT} -o out.parquet"]
        pipelines += ["gen -s 22 -o out.parquet", "gen -s 22 -o out.el.zst", STATS]
        pipelines += [f"convert {NAMES} -o out.bin"]
        print("\n| Pipeline, one thread | Serial share |\n| --- | ---: |")
        for pipeline in pipelines:
            shares = []
            for _ in range(self.runs):
                run(f"RMAT_PIPE_TIMING=1 rmat-pipe '{pipeline}' --threads 1 2> timing")
                serial, whole = re.findall(r"([\d.]+) s\b", Path("timing").read_text())[-2:]
                shares.append(float(serial) / float(whole))
            name = pipeline.replace("|", "\\|")
            print(f"| `{name}` | {statistics.median(shares):.1%} |")


def main() -> None:
    groups: list[Callable[[Comparison], None]] = [
        Comparison.sampler,
        Comparison.main_job,
        Comparison.libraries,
        Comparison.text,
        Comparison.reading,
        Comparison.stats,
        Comparison.documents,
        Comparison.budget,
        Comparison.parts,
        Comparison.payments,
        Comparison.cuts,
        Comparison.data_sets,
        Comparison.serial,
    ]
    names = [group.__name__ for group in groups] + ["tables"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    paths = {"gap": "GAP's converter", "paper": "the paper's sampler", "pigo": "a PIGO program"}
    paths |= {"release": "an earlier build of rmat-pipe", "webgraph": "a BV .graph"}
    for name, meaning in paths.items():
        parser.add_argument(f"--{name}", type=lambda path: Path(path).resolve(), help=meaning)
    parser.add_argument(
        "--networkx",
        nargs="*",
        default=["graphml"],
        help="suffixes that NetworkX reads too; each takes minutes and several GB",
    )
    parser.add_argument("--runs", type=int, default=3, help="rounds per group (default: 3)")
    parser.add_argument("--dir", default=ROOT / "target", help="where files go; needs 8 GB")
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="groups to run")
    options = parser.parse_args()

    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    if {"libraries", "text", "documents", "payments", "cuts", "data_sets"} & set(options.only):
        subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
        peers = ["kagen", "networkit", "duckdb", "polars", "igraph", "networkx"]
        peers += [*properties.PEERS, *cutting.PEERS, *datasets.PEERS, *formats.PEERS]
        install = [str(VENV / "bin/pip"), "install", "--quiet"]
        subprocess.run([*install, *peers], check=True)
        subprocess.run([*install, "--no-deps", *datasets.PEERS_WITHOUT_DEPENDENCIES], check=True)
    os.environ["PATH"] = f"{ROOT / 'target' / 'release'}:{os.environ['PATH']}"
    with tempfile.TemporaryDirectory(dir=Path(options.dir).resolve()) as folder:
        os.chdir(folder)
        for group in groups:
            if group.__name__ in options.only:
                group(Comparison(options))
        os.chdir(ROOT)
    if "tables" in options.only:
        print(flush=True)
        subprocess.run(["cargo", "bench", "--locked", "--bench", "sampler"], check=True)


if __name__ == "__main__":
    main()
