import fcntl
import json
import os
import pty
import struct
import subprocess
import sys
import termios
import unicodedata
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from hinflow.interfaces.cli.terminal_table import fitted_lines

TEXT = st.text("ab 李é", max_size=90)


def columns_taken(line):
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in line)


@given(st.lists(st.tuples(TEXT, TEXT, st.integers(0, 999).map(str), TEXT), max_size=5), st.integers(20, 150))
def test_no_line_is_too_wide_and_no_character_is_lost(rows, room):
    lines = list(fitted_lines(["W", "X", "Y", "Z"], [False, False, True, False], rows, None, room))
    assert max(map(columns_taken, lines)) <= room
    printed = Counter(letter for letter in "".join(lines) if letter not in " WXYZ")
    assert printed == Counter("".join(map("".join, rows)).replace(" ", ""))


def test_a_table_that_fits_is_left_as_it_is_and_wide_characters_line_up():
    lines = fitted_lines(["id", "name", "n"], [False, False, True], [["李", "李", "10"]], None, 80)
    assert list(lines) == ["id  name   n", "李  李    10"]


def test_a_long_reason_goes_below_its_row_and_names_that_repeat_ids_give_way():
    names = ["source", "source_name", "target", "target_name", "rank", "because"]
    row = [
        "Ada Reed",
        "Ada Reed",
        "p17",
        "Mining Peers",
        "1",
        "you both wrote with Ben Cole and Cleo Marsh, twice",
    ]
    assert list(fitted_lines(names, [False] * 4 + [True, False], [row], None, 40)) == [
        "source    target  target_name   rank",
        "    because",
        "Ada Reed  p17     Mining Peers     1",
        "    you both wrote with Ben Cole and",
        "    Cleo Marsh, twice",
    ]


def test_several_long_columns_go_below_so_that_a_path_stays_whole():
    row = [
        "C-[Palliates]->D->G<-D",
        "2",
        "Compound palliates Disease associates Gene",
        "panic " * 6 + "disorder",
    ]
    lines = fitted_lines(["path", "n", "in_words", "instances"], [False, True, False, False], [row], None, 50)
    assert list(lines)[3:] == [f"{row[0]}  2", f"    {row[2]}", f"    {row[3]}"]


def test_rows_after_those_measured_fit_too():
    lines = list(fitted_lines(["a", "b"], [False, False], [["x", "y"]], [["long " * 9, "z"]], 20))
    assert max(map(len, lines)) <= 20


def test_a_terminal_gets_its_width_and_a_pipe_gets_whole_lines(cli, tmp_path):
    title = "A title that goes on " * 8
    (dump := tmp_path / "papers.jsonl").write_text(json.dumps({"id": "p", "title": title, "authors": ["Al"]}))
    asked = ["similar", "--path", "AP", "--measure", "count", "--network", str(dump)]
    assert title.strip() in cli(*asked, check=True).stdout

    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 60, 0, 0))
    environment = {name: value for name, value in os.environ.items() if name != "COLUMNS"}
    subprocess.run([sys.executable, "-m", "hinflow", *asked], stdout=terminal, env=environment, check=True)
    shown = os.read(screen, 4096).decode()
    os.close(terminal)
    os.close(screen)
    assert max(map(len, shown.splitlines())) <= 60
    assert shown.count("goes") == 8
