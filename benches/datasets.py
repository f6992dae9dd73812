"""The rows of compare.py for the data set, GraphAr and Icebug. All are timed from file to files."""

import json
import os
from pathlib import Path

from rows import Rows

PEERS = ["icebug-format", "pydantic<2.12", "pyyaml"]
# It asks for an old pytest, which it does not need.
PEERS_WITHOUT_DEPENDENCIES = ["graphar==0.13.0.dev1"]
JOB = "gen -s 24 | scramble"
GRAPH = "gen -s 20 | scramble"

TABLES = """import pyarrow as pa, pyarrow.parquet as pq
edges = pq.read_table('own.parquet').cast(pa.schema({'src': pa.int64(), 'dst': pa.int64()}))
pq.write_table(edges.rename_columns(['source', 'target']), 'in/g-e.parquet')
ids = pa.array(range(2**20), pa.int64())
pq.write_table(pa.table({'id': ids}), 'in/g-v.parquet')
pq.write_table(pa.table({'id': ids, 'to': ids}), 'keys.parquet')"""
GRAPHAR = "from graphar.importer.data_import import import_data\nimport_data('import.json')"
ICEBUG = """from icebug_format.convert_parquet import convert_parquet_dir_to_csr as convert
convert('in', output_dir='out.folder', backend='pyarrow')"""


def graphar_settings() -> str:
    """The same layout and chunk sizes as ours. The importer needs a second key, for the targets."""
    key = {"name": "id", "data_type": "int64", "is_primary": True}
    vertex = {
        "type": "vertex",
        "property_groups": [{"properties": [key, {"name": "to", "data_type": "int64"}]}],
        "sources": [{"path": "keys.parquet", "columns": {"id": "id", "to": "to"}}],
    }
    edge = {
        "edge_type": "edge",
        **{"src_type": "vertex", "src_prop": "id", "dst_type": "vertex", "dst_prop": "to"},
        "adj_lists": [{"ordered": True, "aligned_by": "src"}],
        "sources": [{"path": "in/g-e.parquet", "columns": {"source": "id", "target": "to"}}],
    }
    sizes = {"vertex_chunk_size": 2**18, "edge_chunk_size": 2**22}
    place = {"path": os.path.abspath("out.folder"), "name": "g"}
    schema = {"vertices": [vertex], "edges": [edge]}
    return json.dumps({"graphar": place | sizes, "import_schema": schema})


class DataSets(Rows):
    def all(self) -> None:
        one_file = f"rmat-pipe '{JOB}' --memory 256M -o out.parquet"
        data_set = f"rmat-pipe '{JOB}' --memory 256M --to dataset -o out.dataset"
        self.table(f"`{JOB}`", {"One Parquet file": one_file, "Data set": data_set})
        self.run(f"{one_file} && {data_set}")
        size = sum(path.stat().st_size for path in Path("out.dataset").rglob("*.*"))
        ratio = size / Path("out.parquet").stat().st_size
        print(f"\nThe data set has {ratio:.3f} times the bytes.")

        self.run(f"mkdir -p in && rmat-pipe '{GRAPH}' -o own.parquet && {self.python(TABLES)}")
        Path("import.json").write_text(graphar_settings())
        for name, peer, program in [
            ("graphar", "graphar", GRAPHAR),
            ("icebug", "icebug-format", ICEBUG),
        ]:
            own = f"rmat-pipe convert in/g-e.parquet --vertices {2**20} --to {name} -o out.folder"
            self.table(f"`{GRAPH}` to {name}", {"rmat-pipe": own, peer: self.python(program)})
