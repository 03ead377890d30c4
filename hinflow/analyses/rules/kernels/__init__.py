"""The compiled loops. Each works on one block of entities, and only integers are added across blocks."""

from typing import Any

import numpy as np

from hinflow.base.runtime.jit import kernel

# These loops allocate nothing. Without reference counts, threads do not contend for the shared arrays.
loop = kernel(_nrt=False)
inlined = kernel(_nrt=False, forceinline=True)

# numba compiles a function again for each mix of integer types and literals, and its `int` keeps the type.
wide: Any = np.int64
