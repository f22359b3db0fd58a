"""Each worked page runs from top to bottom, and prints what it says that it prints."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.folders import ROOT
from tests.helpers import housing

pytestmark = pytest.mark.system


def run_commands(text, demo_inputs):
    for line in text.splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "cp":
            shutil.copytree(*words[1:])
        elif (program, words[0], words[2:]) == ("housing", "init", ["--demo"]):
            shutil.copytree(demo_inputs, words[1])
        else:
            result = housing(*words)
            assert (program, result.exit_code) == ("housing", 0), result.output
            print(result.output)


def add_settings(text):
    with Path(re.match(r"# Add to (\S+)", text)[1]).open("a") as file:
        file.write(f"\n{text}")


def lines_of(text):
    return [line.split() for line in text.splitlines() if line.strip()]


@pytest.mark.parametrize("topic", ["affordability", "tax-reform", "filtering"])
def test_a_worked_page_prints_what_it_shows(topic, demo_inputs, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / f"docs/worked-{topic}.md").read_text()
    blocks = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page)
    assert {language for language, _ in blocks} == {"sh", "toml", "python", "text"}
    variables = {}
    for language, text in blocks:
        if language == "text":
            printed = capsys.readouterr().out
            assert [line for line in lines_of(text) if line not in lines_of(printed)] == [], printed
        elif language == "python":
            exec(text, variables)
        elif language == "sh":
            run_commands(text, demo_inputs)
        else:
            add_settings(text)
