import re
import tomllib

import msgspec
import pytest

from hinflow import __version__
from hinflow.base.state.home import Home
from hinflow.errors import InputError
from hinflow.pipeline.settings import TEMPLATE, Settings, read_settings, settings_for_dags


def settings_from(folder, text, encoding="utf-8"):
    (folder / "hinflow.toml").write_bytes(text.encode(encoding))
    return read_settings(Home.of(folder))


def test_the_commented_file_holds_the_defaults(tmp_path):
    assert settings_from(tmp_path, TEMPLATE.read_text()) == Settings()


def test_the_commented_file_with_its_examples_names_every_setting(tmp_path):
    text = re.sub(r"(?m)^# (\w+ = |\[\[)", r"\1", TEMPLATE.read_text())
    # Known labels come from a file or from an attribute, and the file shows both.
    for other in ("file", "attribute"):
        settings_from(tmp_path, re.sub(rf"(?m)^{other} = .*", "", text))
    named = {section: set(keys) for section, keys in tomllib.loads(text).items()}
    assert named == {section: set(keys) for section, keys in msgspec.to_builtins(Settings()).items()}


def test_a_file_that_an_earlier_release_wrote_with_keep_lists_is_read(tmp_path):
    assert settings_from(tmp_path, "[recommendations]\nkeep_lists = true\n") == Settings()


def test_a_file_that_is_nested_beyond_reason_is_refused(tmp_path):
    with pytest.raises(InputError, match="nested too deeply"):
        settings_from(tmp_path, "a = " + "[" * 100_000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    assert settings_from(tmp_path, "[topics]\r\ncount = 12\r\n", encoding).topics.count == 12


def test_after_a_slip_the_dags_keep_their_last_good_schedule_and_a_run_is_told(tmp_path):
    good = settings_from(tmp_path, "[pipeline]\nsources = ['a']\nschedule = '@daily'\nretries = 7")
    assert settings_for_dags(Home.of(tmp_path), __version__) == good
    with pytest.raises(InputError):
        settings_from(tmp_path, "[pipeline\n")
    assert settings_for_dags(Home.of(tmp_path), __version__).pipeline == good.pipeline


def test_a_relative_path_starts_at_the_home(tmp_path):
    settings = settings_from(tmp_path, '[pipeline]\nsources = ["a.txt", "https://example.org/b"]')
    assert settings.pipeline.sources == (str(tmp_path / "a.txt"), "https://example.org/b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[topics]\ncuont = 3", "in topics: there is no setting `cuont`"),
        ("[topics]\ncount = 'many'", "in topics.count: expected `int`, got `str`"),
        ("[topics]\ncount = 0", "in topics.count: expected `int` >= 2"),
        ("[topics]\n\ncount 3", "line 3"),
        ("[pipeline]\nschedule = 'nightly'", "not a cron expression"),
        ("[pipeline]\nschedule = '@daily'", "a schedule needs `sources`"),
        ("[pipeline]\nstorage = 's3://me:pw@bucket'", "`storage` holds a login"),
        ("[neo4j]\nuri = 'bolt://me:pw@host'", "HINFLOW_NEO4J_PASSWORD"),
    ],
)
def test_a_wrong_setting_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"hinflow.toml.*{re.escape(message)}"):
        settings_from(tmp_path, text)
