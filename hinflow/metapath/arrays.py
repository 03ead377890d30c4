"""NumPy arrays as Arrow arrays. `pa.array` would import pandas, which takes longer than most questions."""

import numpy as np
import pyarrow as pa


def as_arrow(values: np.ndarray) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])
