import numpy as np
import pytest

from hinflow.analyses.spark.shared_value import Mapped, shared
from hinflow.base.io.location import Location

pytestmark = pytest.mark.spark


class CountsPicklings:
    count = 0

    def __reduce__(self):
        self.count += 1
        return str, ("unpickled",)


@pytest.mark.parametrize(("size", "is_mapped"), [(10, False), (1 << 20, True)])
def test_tasks_get_a_value_that_was_pickled_once(spark, size, is_mapped):
    context, counter = spark.sparkContext, CountsPicklings()
    with shared(context, (counter, np.arange(size))) as held:
        assert isinstance(held, Mapped) == is_mapped
        tasks = context.parallelize([0], 1)
        seen = tasks.map(
            lambda _: (held.value[0], held.value[1][-1], held.value[1].flags.writeable)
        ).collect()
    assert seen == [("unpickled", size - 1, True)]
    assert counter.count == 1


@pytest.mark.parametrize("size", [10, 1 << 20])
def test_a_retry_removes_the_file_of_an_attempt_that_was_killed(spark, tmp_path, size):
    killed = shared(spark.sparkContext, np.arange(1 << 20), Location.of(tmp_path))
    assert killed.__enter__().file.parent == tmp_path
    with shared(spark.sparkContext, np.ones(size), Location.of(tmp_path)) as held:
        assert held.value.sum() == size
    assert not list(tmp_path.iterdir())
