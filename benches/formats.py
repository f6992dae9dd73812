"""The rows of compare.py for JSON and WebGraph."""

import shlex
from pathlib import Path

from rows import Rows

PEERS = ["networkx"]
LOADERS = {"json": "node_link_graph", "cyjs": "cytoscape_graph"}


class Formats(Rows):
    def all(self, webgraph: Path | None, scale: int = 17) -> None:
        self.json(scale)
        if webgraph:
            self.webgraph(webgraph)

    def json(self, scale: int) -> None:
        for suffix, loader in LOADERS.items():
            name = f"in.{suffix}"
            self.run(f"rmat-pipe 'gen -s {scale} | scramble | dedup | weights -o {name}'")
            networkx = f"import json, networkx\nnetworkx.{loader}(json.load(open('{name}')))"
            commands = {"rmat-pipe": f"rmat-pipe convert {name} -o out.bin"}
            commands["NetworkX"] = self.python(networkx)
            self.table(f"Reading .{suffix}, scale {scale}", commands)

    def webgraph(self, published: Path) -> None:
        self.run(f"rmat-pipe convert {shlex.quote(str(published))} --to webgraph -o own.graph")
        own, theirs = Path("own.graph").stat().st_size, published.stat().st_size
        print("\n| WebGraph | Our bytes | Published | Ratio |\n| --- | ---: | ---: | ---: |")
        print(f"| {published.stem} | {own:,} | {theirs:,} | {own / theirs:.3f} |", flush=True)
