"""The rows of compare.py for `component`, `core` and the orders of `relabel`.

rmat-pipe is timed from file to file. A peer is timed from its loaded graph to its result in memory,
so its first line, which loads, is left out of its time but not out of its peak memory.
"""

import shlex
from pathlib import Path

from rows import Rows

PEERS = ["networkit", "scipy"]
GRAPH = "gen -s {} | undirect | scramble | dedup --drop-loops"

NETWORKIT = "import networkit as nk; g = nk.readGraph('in.graph', nk.Format.METIS)\n"
SCIPY = (
    "import numpy as np, scipy.sparse as sp; from scipy.sparse import csgraph; "
    "a = sp.load_npz('in.npz')\n"
)
NETWORKIT_COMPONENT = "nk.components.ConnectedComponents.extractLargestConnectedComponent(g, True)"
# On a symmetric matrix the strong components are the same, and SciPy finds them faster.
SCIPY_COMPONENT = """labels = csgraph.connected_components(a, connection='strong')[1]
kept = np.flatnonzero(labels == np.bincount(labels).argmax())
a[kept][:, kept]"""
NETWORKIT_CORE = """cores = nk.centrality.CoreDecomposition(g).run().scores()
nk.graphtools.subgraphFromNodes(g, [v for v, k in enumerate(cores) if k >= 10], compact=True)"""
SCIPY_RCM = """order = csgraph.reverse_cuthill_mckee(a, symmetric_mode=True)
a[order][:, order]"""

MESHES = """import numpy as np; from scipy.spatial import Delaunay
ids = np.arange(10**6).reshape(1000, 1000)
grid = [(ids[:-1], ids[1:]), (ids[:, :-1], ids[:, 1:])]
corners = Delaunay(np.random.default_rng(1).random((10**6, 2))).simplices.T
triangles = [(corners[i - 1], corners[i]) for i in range(3)]
for name, sides in {'grid': grid, 'triangles': triangles}.items():
    np.save(name, np.hstack([np.stack([u.ravel(), v.ravel()]) for u, v in sides]))"""
BANDWIDTHS = """order = csgraph.reverse_cuthill_mckee(a, symmetric_mode=True)
both = [sp.load_npz('own.npz').tocoo(), a[order][:, order].tocoo()]
open('bandwidths', 'w').write(' '.join(str(abs(m.row - m.col).max()) for m in both))"""


class Cutting(Rows):
    def all(self, webgraph: Path | None, scale: int = 22) -> None:
        self.against_libraries(scale)
        self.bandwidths()
        if webgraph:
            self.bisection(webgraph)

    def against_libraries(self, scale: int) -> None:
        self.run(f"rmat-pipe '{GRAPH.format(scale)} -o in.bin'")
        for suffix in ("parquet", "graph", "npz"):
            self.run(f"rmat-pipe convert in.bin -o in.{suffix}")

        def own(stage: str) -> dict[str, str]:
            return {
                f"rmat-pipe, .{suffix}": f"rmat-pipe {stage} in.{suffix} -o out.{suffix}"
                for suffix in ("bin", "parquet")
            }

        tight = "rmat-pipe component in.bin --memory 128M -o"
        self.run(f"rmat-pipe component in.bin -o free.bin; {tight} out.bin; cmp free.bin out.bin")
        commands = own("component") | {".bin, --memory 128M": f"{tight} out.bin"}
        commands["NetworKit"] = self.python(NETWORKIT + NETWORKIT_COMPONENT)
        commands["SciPy"] = self.python(SCIPY + SCIPY_COMPONENT)
        self.table(f"component, scale {scale}", commands)
        peer = {"NetworKit": self.python(NETWORKIT + NETWORKIT_CORE)}
        self.table(f"core -k 10, scale {scale}", own("core -k 10") | peer)
        peer = {"SciPy": self.python(SCIPY + SCIPY_RCM)}
        self.table(f"relabel --by rcm, scale {scale}", own("relabel --by rcm") | peer)
        self.run("rm in.* free.bin")

    def bandwidths(self) -> None:
        self.run(self.python(MESHES))
        print("\n| Bandwidth, a shuffled mesh of a million vertices | rmat-pipe | SciPy | Ratio |")
        print("| --- | ---: | ---: | ---: |")
        for mesh in ("grid", "triangles"):
            self.run(f"rmat-pipe 'convert {mesh}.npy | undirect | scramble | dedup -o in.npz'")
            self.run("rmat-pipe relabel in.npz --by rcm -o own.npz")
            self.run(self.python(SCIPY + BANDWIDTHS))
            own, peer = map(int, Path("bandwidths").read_text().split())
            print(f"| {mesh} | {own} | {peer} | {own / peer:.2f} |", flush=True)

    def bisection(self, webgraph: Path) -> None:
        self.run(f"rmat-pipe dedup {shlex.quote(str(webgraph))} -o own.parquet")
        self.run("rmat-pipe 'scramble own.parquet | dedup -o in.parquet'")
        commands = {
            order: f"rmat-pipe 'relabel in.parquet --by {order} | dedup -o {order}.parquet'"
            for order in ("degree", "bfs", "rcm", "bisection")
        }
        self.table(f"{webgraph.stem}, shuffled, to sorted Parquet", commands)
        sizes = {order: Path(f"{order}.parquet").stat().st_size for order in [*commands, "own"]}
        print("\n| Order | Bytes | Ratio |\n| --- | ---: | ---: |")
        for order, size in sizes.items():
            print(f"| {order} | {size:,} | {size / sizes['degree']:.3f} |", flush=True)
