"""Run the code blocks of the README and the manual, each page in an empty folder."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
# A block of code, and any text straight after it: its output, with "..." for what is left out.
BLOCK = re.compile(r"^```(python|bash)\n(.*?)^```$(?:\s*^```text\n(.*?)^```$)?", re.M | re.S)
# A part of the example model or feature, which test_example_model.py adds to a copy of the package.
PART = re.compile(r"# ((models|forecasting)/\S+\.py|accessor)\b")
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks_of(page):
    # The README's set-up commands would run these tests again; .ci/run runs those.
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [each for each in blocks if "-m venv" not in each[1] and not PART.match(each[1])]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", list(filter(blocks_of, PAGES)), ids=name_of)
def test_the_code_blocks_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    plt.switch_backend("agg")
    names = {"__name__": "__main__"}
    for language, code, shown in blocks_of(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            printed = capsys.readouterr().out
        else:
            done = subprocess.run(["bash", "-euc", code], capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            printed = done.stdout
        if shown:
            assert doctest.OutputChecker().check_output(shown, printed, LOOSELY), printed
    plt.close("all")
