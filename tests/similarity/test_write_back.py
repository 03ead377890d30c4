import pytest


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--write-back=Like`]->()"], "a link type is"), (["--write-back=Like", "--source=a0"], "neither")],
)
def test_a_write_back_that_would_do_harm_is_refused_before_any_server_starts(cli, options, message):
    done = cli("similar", "--path=APA", *options)
    assert done.returncode == 2
    assert message in done.stderr
