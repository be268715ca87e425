"""Programs outside Python that some tests need."""

import os
import re
import shutil
import subprocess

import pytest


def require(program):
    """The path of `program`. Without it the test is skipped, or in CI fails."""
    path = shutil.which(program)
    if path is None:
        outcome = pytest.fail if os.environ.get("CI") else pytest.skip
        outcome(f"{program} is not installed")
    return path


def run(program, *arguments, folder):
    """What `program` prints when run in `folder`; it must succeed."""
    command = [require(str(program)), *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=300)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
    return done.stdout


def assert_compiles_within_margins(source, folder):
    """Compile a LaTeX document in `folder`, find nothing overfull or missing, and return the PDF's path."""
    (folder / "document.tex").write_text(source, encoding="utf-8")
    run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "document.tex", folder=folder)
    log = (folder / "document.log").read_text(errors="replace")
    faults = re.findall(r"^(?:Overfull|Missing character).*", log, re.MULTILINE)
    assert not faults, faults
    return folder / "document.pdf"
