"""The docs' commands and Python run as written, and their links lead somewhere. See docs/contributor.md."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from typing import NamedTuple

import pytest
import typer

from backoffice.cli import app
from stream.broker.embedded import HOST, child_process, free_port
from tests.support.brokers import ROOT
from tests.support.pipeline import until

PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in (ROOT / "docs").rglob("*.md"))]
PAGES_THAT_RUN = ["README.md", "docs/analyst.md", "docs/operator.md", "docs/contributor.md", "docs/python.md"]
SOURCE_FOLDERS = ["trueup", "backoffice", "stream", "settlement", "models", "tests", "scripts", "examples", "docs"]
MADE_BY_READERS = {"settlement/credits/standby.py", "dispute/", "inputs/"}

SOURCE_PATH = re.compile(rf"`([\w/]+(?:\.py|/)|(?:{'|'.join(SOURCE_FOLDERS)})/[\w/.-]+)`")
BLOCK = re.compile(r"^(?:<!-- not run: (?P<reason>\S.*) -->\n)?```(?P<language>\w*)\n(?P<code>(?s:.*?))^```$", re.M)
PRINTED_PORT = re.compile(r"(?:(?<=127\.0\.0\.1:)|(?<=port ))(?:9092|8040|8080)\b")
IN_BACKGROUND = re.compile(r"^(.*[^&])&(?: +#.*)?$", re.M)
EXPECTED_STATUS = re.compile(r"^(.*?) +# exits (\d+)\b.*$", re.M)


class Block(NamedTuple):
    line: int
    language: str
    code: str
    reason_not_run: str | None


def blocks(text):
    return [
        Block(text.count("\n", 0, found.start("code")) + 1, found["language"], found["code"], found["reason"])
        for found in BLOCK.finditer(text)
    ]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


class Reader:
    """Follows a page in the current folder. Python blocks share their variables, as a notebook's cells do."""

    def __init__(self, scratch, stack):
        self.scratch, self.stack = scratch, stack
        self.ports, self.variables, self.servers = {}, {"__name__": "__main__"}, []
        command = scratch / "trueup"
        command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m backoffice "$@"\n')
        command.chmod(0o755)
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("TRUEUP_")}
        self.env["PATH"] = os.pathsep.join([str(scratch), os.path.dirname(sys.executable), os.environ["PATH"]])
        self.env["PYTHONPATH"] = str(ROOT)

    def follow(self, page, text):
        """Returns how many blocks ran."""
        to_run = [block for block in blocks(text) if block.language in ("sh", "python") and not block.reason_not_run]
        for block in to_run:
            code = PRINTED_PORT.sub(lambda port: str(self.ports.setdefault(port[0], free_port())), block.code)
            if block.language == "python":
                exec(compile("\n" * (block.line - 1) + code, page, "exec"), self.variables)
            else:
                self.run_shell(code, f"{page}, block at line {block.line}")
        for command, server, log in reversed(self.servers):
            assert server.poll() is None, f"{command} stopped by itself:\n{log.read_text()}"
            server.terminate()
            assert server.wait(60) == 0, f"{command} did not stop cleanly:\n{log.read_text()}"
        return len(to_run)

    def run_shell(self, code, place):
        while background := IN_BACKGROUND.search(code):
            self.run_script(code[: background.start()], place)
            self.start_server(background[1])
            code = code[background.end() :]
        self.run_script(code, place)

    def run_script(self, script, place):
        script = EXPECTED_STATUS.sub(r'status=0; \1 || status=$?; test "$status" = \2', script)
        ran = subprocess.run(
            ["bash", "-euxo", "pipefail", "-c", script], env=self.env, input="", capture_output=True, text=True
        )
        assert ran.returncode == 0, f"{place} failed:\n{ran.stderr}"

    def start_server(self, command):
        """Start a command, and wait until it listens on the ports that it was given."""
        log = self.scratch / f"server-{len(self.servers)}.log"
        output = self.stack.enter_context(log.open("w"))
        process = child_process(["bash", "-c", f"exec {command}"], env=self.env, stdout=output, stderr=output)
        server = self.stack.enter_context(process)
        self.servers.append((command, server, log))
        ports = [int(port) for port in re.findall(r"-port (\d+)", command)]
        until(lambda: server.poll() is not None or all(map(is_listening, ports)), command)


@pytest.fixture
def reader(tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    with ExitStack() as stack:
        yield Reader(tmp_path, stack)


@pytest.mark.parametrize("page", PAGES_THAT_RUN)
def test_a_page_runs_as_written(page, reader):
    assert reader.follow(page, (ROOT / page).read_text()) > 0


def test_a_fact_is_its_model_and_a_credit_is_one_file(reader, tmp_path):
    model, credit, commands = blocks((ROOT / "docs/extending.md").read_text())[:3]
    source = tmp_path / "source"
    for package in ("models", "settlement"):
        shutil.copytree(ROOT / package, source / package)
    events = source / "models/events.py"
    events.write_text(events.read_text().replace("\nEVENT_TYPES =", f"\n{model.code}\nEVENT_TYPES ="))
    (source / "settlement/credits/standby.py").write_text(credit.code)
    reader.env["PYTHONPATH"] = os.pathsep.join(map(str, (source, ROOT)))
    reader.run_script(commands.code + "trueup schema | grep standby_rate\n", "docs/extending.md")


@pytest.mark.parametrize(
    "block",
    [
        "sh\nfalse\ntrue",
        "sh\nfalse | cat",
        "sh\ntrue  # exits 1",
        "sh\n(exit 2)  # exits 1",
        "sh\nfalse --port 9092 &",
        "python\nassert 1 == 2",
    ],
)
def test_a_block_that_goes_wrong_fails_its_page(block, reader):
    with pytest.raises(AssertionError):
        reader.follow("page.md", f"```{block}\n```\n")


@pytest.mark.parametrize("page", PAGES_THAT_RUN)
def test_no_commands_hide_in_another_kind_of_block(page):
    text = (ROOT / page).read_text()
    assert "```" not in BLOCK.sub("", text)
    assert {block.language for block in blocks(text)} <= {"sh", "python", "text", "csv", "json", "toml"}


def test_every_command_in_a_block_has_the_options_shown():
    commands = typer.main.get_command(app).commands
    shown = [
        (page, name, set(re.findall(r" (--[a-z-]+)", arguments)))
        for page in PAGES
        for block in blocks((ROOT / page).read_text())
        for name, arguments in re.findall(r"^(?:\$ )?trueup ([a-z]+)([^#\n]*)", block.code, re.M)
    ]
    assert shown
    for page, name, options in shown:
        known = {option for each in commands[name].params for option in (*each.opts, *each.secondary_opts)}
        assert options <= known, f"{page}: trueup {name}"


def prose(path):
    return BLOCK.sub("", path.read_text())


def anchors(path):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)$", prose(path), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link within the repository, as a path and an anchor."""
    path = ROOT / page
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(path)):
        file, _, anchor = target.partition("#")
        yield (path.parent / file).resolve() if file else path, anchor


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    broken = [
        f"{os.path.relpath(target, ROOT)}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_the_readme_or_the_index_links_to_every_page():
    linked = {target for page in ("README.md", "docs/reference/README.md") for target, _ in links(page)}
    assert [page for page in PAGES if page != "README.md" and ROOT / page not in linked] == []


def source_files():
    return [path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*") if "__pycache__" not in path.parts]


def test_source_paths_in_the_docs_exist():
    """A page may give only the end of a path, as in `rules/runs.py`."""
    known = "".join(f"/{path.relative_to(ROOT)}{'/' if path.is_dir() else ''}\n" for path in source_files())
    known += "".join(f"/{folder}/\n" for folder in SOURCE_FOLDERS)
    named = {(page, path) for page in PAGES for path in SOURCE_PATH.findall(prose(ROOT / page))}
    assert named
    assert {(page, path) for page, path in named if f"/{path}\n" not in known and path not in MADE_BY_READERS} == set()


def test_pages_that_the_code_names_exist():
    texts = [
        path.read_text() for path in source_files() if path.suffix in (".py", ".yml") or path.parent.name == "scripts"
    ]
    named = {page for text in texts for page in re.findall(r"\bdocs/[\w/-]+\.md", text)}
    assert named
    assert named <= set(PAGES)
