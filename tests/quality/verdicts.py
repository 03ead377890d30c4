def failure(verdict, words, table=None):
    """The check with these words in its name, which must have stopped the run."""
    found = [c for c in verdict.failures if words in c.name and table in (None, c.table)]
    assert not verdict.passed
    assert found, str(verdict)
    return found[0]


def assert_clean(verdict):
    assert verdict.passed, str(verdict)
    assert [str(check) for check in verdict.warnings] == []
