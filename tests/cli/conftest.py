"""Running the command line in this process, in a folder with copies of the example files."""

import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from mmeam_sym.cli import main

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    def refuses(self, cause):
        return self.status == 2 and cause in self.err and "Traceback" not in self.err and not self.out


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(arguments))
        return Ran(ending.value.code, *capsys.readouterr())

    return command
