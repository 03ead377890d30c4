import os
import subprocess
import sys

FILES = {
    "__init__.py": "",
    "steps.py": "STEP = 1\n",
    "inner.py": """
from hinflow.base.runtime.jit import kernel
from made import steps

STEP = steps.STEP

@kernel
def inner(x):
    return x + STEP
""",
    "outer.py": """
from hinflow.base.runtime.jit import kernel
from made.inner import (
    inner,
)

@kernel(_nrt=False)
def outer(x):
    return 10 * inner(x)
""",
    "apart.py": "from hinflow.base.runtime.jit import kernel\n@kernel\ndef apart(x):\n    return x\n",
}
ASK = """
from made.apart import apart
from made.outer import outer
print(outer(1), apart(1), len(outer.stats.cache_hits), len(apart.stats.cache_hits))
"""


def test_a_kernel_is_compiled_again_when_a_file_that_it_draws_on_changes_and_only_then(tmp_path):
    (tmp_path / "made").mkdir()
    for name, text in FILES.items():
        (tmp_path / "made" / name).write_text(text)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}

    def ask():
        return subprocess.check_output([sys.executable, "-c", ASK], cwd=tmp_path, env=environment).split()

    assert ask() == [b"20", b"1", b"0", b"0"]
    assert ask() == [b"20", b"1", b"1", b"1"]
    (tmp_path / "made" / "steps.py").write_text("STEP = 2\n")
    assert ask() == [b"30", b"1", b"0", b"1"]
