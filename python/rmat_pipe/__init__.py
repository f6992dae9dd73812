"""Run rmat-pipe from Python, and map its files.

>>> import rmat_pipe
>>> rmat_pipe.table("gen -s 10 | undirect").num_rows
16384
"""

from ._mapped import arrays, sparse
from ._process import Error, Notice, batches, fit, info, run, stats, table

__all__ = ["Error", "Notice", "arrays", "batches", "fit", "info", "run", "sparse", "stats", "table"]
