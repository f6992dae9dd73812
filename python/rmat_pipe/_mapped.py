"""Maps a .bin as NumPy arrays or a SciPy matrix."""

import os
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from ._process import Error, info

if TYPE_CHECKING:
    import scipy.sparse

Arrays = dict[str, npt.NDArray[Any]]


def _map(path: str | os.PathLike[str], header: dict[str, Any], check: bool) -> Arrays:
    if header["format"] != "bin":
        raise Error(f"{path} is in the {header['format']} format; convert it to .bin to map it", 2)
    mapped: Arrays = {}
    for name, section in header["sections"].items():
        array = np.memmap(path, section["dtype"], "r", section["offset"], (section["count"],))
        if check and zlib.crc32(array.view(np.uint8).data) != section["crc32"]:
            raise Error(f"{path}: the checksum of `{name}` does not match; copy or write it again")
        mapped[name] = array
    return mapped


def arrays(path: str | os.PathLike[str], check: bool = True) -> Arrays:
    """The arrays of a .bin, read-only and in place.

    They are `offsets` and `targets` after `csr`, else `src` and `dst`, and `weights` if it has
    any. An edge property has its own name, and a vertex property `vertex.NAME`. Text is in
    `NAME.offsets` and `NAME.bytes`, and `NAME.valid` is there if a value is null. With `check`,
    the file is read once to compare its checksums.
    """
    return _map(path, info(path), check)


def sparse(path: str | os.PathLike[str], check: bool = True) -> "scipy.sparse.csr_array":
    """The adjacency matrix of a .bin that `csr` wrote, read-only; of a `rows` part, its rows.

    The targets are used in place below 2^31 arcs. Without weights each entry is 1.0. A graph with
    duplicate edges is copied, since SciPy adds those up in place when it needs to.
    """
    import scipy.sparse

    header = info(path)
    mapped = _map(path, header, check)
    if not header["csr"]:
        raise Error(f"{path} holds edges, not CSR; write it with `csr`", 2)
    offsets, targets = mapped["offsets"], mapped["targets"]
    # SciPy wants one signed type for both arrays.
    index = np.dtype(np.int32 if max(len(targets), header["vertices"]) < 2**31 else np.int64)
    targets = targets.view(index) if targets.itemsize == index.itemsize else targets.astype(index)
    data = mapped.get("weights", np.broadcast_to(1.0, len(targets)))
    shape = (len(offsets) - 1, header["columns"])
    matrix = scipy.sparse.csr_array((data, targets, offsets.astype(index)), shape=shape, copy=False)
    return matrix if header["unique"] or matrix.has_canonical_format else matrix.copy()
