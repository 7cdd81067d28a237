import subprocess
import sys
from pathlib import Path

import pytest

from pgm_facets.cli.console import describe_error, printable, say


@pytest.mark.parametrize("subcommand", ["", "find", "fit", "predict", "report", "demo"])
def test_help_imports_nothing_heavy(subcommand):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pgm_facets", *subcommand.split(), "--help"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.startswith(f"usage: pgm-facets {subcommand}")
    assert "argparse" in done.stderr
    assert "numpy" not in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("fit people.csv", "required: --out"),
        ("fit people.csv --out m.json --effort 9", "--effort"),
        ("fit people.csv --out m.json --seed -1", "--seed"),
        ("fit people.csv --out m.json --types age", "should be like age=number"),
        ("fit people.csv --ou m.json", "required: --out"),
    ],
)
def test_a_wrong_command_line_is_one_line(line, message, command):
    result = command(line)
    assert result.failed_with(message)
    assert result.status == 2


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (KeyError("odd"), 1, "KeyError: 'odd' (--traceback shows where)"),
        (ValueError("two\n  lines"), 1, "two lines"),
        (MemoryError(), 1, "Out of memory"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_any_failure_is_one_line(failure, status, message, command, monkeypatch):
    def fail(_):
        raise failure

    monkeypatch.setattr("pgm_facets.cli.demo.run", fail)
    result = command("demo")
    assert result.failed_with(message)
    assert result.status == status


def test_the_traceback_can_be_had(command):
    with pytest.raises(FileNotFoundError):
        command("fit absent.csv --out m.json --traceback")


def test_messages_name_flags_not_arguments(capsys):
    say("Set `header_row`.")
    assert capsys.readouterr().err == "Set --header-row.\n"
    assert describe_error(ValueError("n_jobs must be whole.")) == "--jobs must be whole."


def test_a_files_text_cannot_drive_the_terminal():
    assert printable("a\x1b[2Jb\nc") == "a\\x1b[2Jb\nc"
