"""Number millions of different names by their hashes.

Arrow's table of texts misses the cache three times for each cell, and its table of integers once.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fass_pyomo.common.arrays import Ints
from fass_pyomo.reading.formats.columns import Cells

_FROM_CELLS = 2**21
_SAMPLE = 2**14
_LONGEST = 40
"""Bytes. Hashing longer names here would cost what it saves."""
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)
_ODD = np.uint64(0x9E3779B97F4A7C15)


def numbered_by_hash(cells: Cells) -> tuple[Ints, pa.Array] | None:
    """Return codes and the names in order of first appearance, or None if that would not pay."""
    if len(cells) < _FROM_CELLS or cells.type != pa.string() or cells.null_count:
        return None
    if 2 * pc.count_distinct(cells.slice(0, _SAMPLE)).as_py() < _SAMPLE:
        return None
    if (longest := pc.max(pc.binary_length(cells)).as_py()) > _LONGEST:
        return None
    chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
    hashes = pa.chunked_array([_hashes(chunk, longest) for chunk in chunks if len(chunk)])
    codes = np.concatenate([c.indices.to_numpy() for c in pc.dictionary_encode(hashes).chunks])
    names = cells.filter(pa.array(np.diff(np.maximum.accumulate(codes), prepend=-1) > 0))
    names = names.combine_chunks() if isinstance(names, pa.ChunkedArray) else names
    # Under 8 bytes a name and its length fit one word, and no two have the same hash.
    is_exact = longest < 8 or pc.all(pc.equal(names.take(codes), cells)).as_py()
    return (codes, names) if is_exact else None


def _hashes(names: pa.Array, longest: int) -> NDArray[np.uint64]:
    _, offsets, data = names.buffers()
    ends = np.frombuffer(offsets, np.int32, len(names) + 1, 4 * names.offset)
    text = np.frombuffer(data, np.uint8, ends[-1] - ends[0], ends[0])
    text, length = np.append(text, np.zeros(longest + 8, np.uint8)), np.diff(ends)
    word_at = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))
    hashes = length.astype(np.uint64) * (np.uint64(2**56) if longest < 8 else _ODD)
    for skipped in range(0, longest, 8):
        hashes ^= (
            word_at[ends[:-1] - ends[0] + skipped] & _FIRST_BYTES[(length - skipped).clip(0, 8)]
        )
        hashes *= _ODD
        hashes ^= hashes >> np.uint64(32)
    return hashes
