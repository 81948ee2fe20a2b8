"""Follows the manual's `console` blocks in a real shell. docs/code.md has the conventions for writing them."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_NUMBER = r"-?\d+(?:,\d{3}(?= ))?(?:\.\d+)?(?:[eE]-\d+)?"  # a comma groups thousands in prose, and parts a JSON list
_ENDED = "the command ended with "
_HANG_S = 300


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


class Step(NamedTuple):
    command: str
    shown: list[str]

    @property
    def fails(self):
        return bool(self.shown) and self.shown[0].startswith("error:")

    def first_line_missing_from(self, output):
        """The lines shown must come in order. Others may lie between them."""
        printed = (" ".join(line.split()) for line in output.splitlines())
        return next((line for line in self.shown if not any(map(self._pattern(line).fullmatch, printed))), None)

    def _pattern(self, line):
        def literal(text):
            parts = re.split(_NUMBER, text) if self.command.endswith("# figures vary") else [text]
            return _NUMBER.join(map(re.escape, parts))

        return re.compile(".*".join(map(literal, " ".join(line.split()).split("..."))))


def steps(block):
    found, lines = [], iter(block.splitlines())
    for line in lines:
        if line.startswith("$ "):
            command = line.removeprefix("$ ")
            while _goes_on(command):
                command += "\n" + next(lines)
            found.append(Step(command, []))
        elif line.strip() not in ("", "..."):
            found[-1].shown.append(line)
    return found


def _goes_on(command):
    try:
        shlex.split(command, comments=True)
    except ValueError:  # an open quote, or a closing backslash
        return True
    return command.endswith("|")


def continued_by(page):
    """The page, then those that take up its shell."""
    sequels = [other for other in PAGES if _prequel(other) == page.name]
    return [page, *(later for sequel in sequels for later in continued_by(sequel))]


def first_pages():
    return [page for page in PAGES if blocks(page, "console") and not _prequel(page)]


def _prequel(page):
    mark = re.search(r"^<!-- continues (\S+) -->$", page.read_text(), re.MULTILINE)
    return mark and mark[1]


class Shell:
    def __init__(self, process):
        self._process = process
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]

    def on_own_port(self, text):
        return re.sub(r"(--port |127\.0\.0\.1:)8000", rf"\g<1>{self._port}", text)

    def run(self, command):
        """Its exit status, and all that it printed."""
        self._process.stdin.write(f"{{ {self.on_own_port(command)}\n}} </dev/null; printf '\\n{_ENDED}%s\\n' $?\n")
        self._process.stdin.flush()
        output = ""
        for line in self._process.stdout:
            if line.startswith(_ENDED):
                return int(line.removeprefix(_ENDED)), output
            output += line
        raise AssertionError(f"the shell ended or hung in: {command}\n{output}")


@contextmanager
def shell_in(folder):
    """As in a fresh checkout whose environment is active."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / ".venv").symlink_to(sys.prefix)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "TMPDIR": str(folder), "no_proxy": "127.0.0.1"}
    environment |= {"FLEXOP_CONTROL_WORKERS": "1", "FLEXOP_STUDY_PROCESSES": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or every process would compile the source anew
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        ["bash", "-o", "pipefail"], cwd=folder, env=environment, text=True, start_new_session=True, **pipes
    ) as process:

        def end():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        watchdog = threading.Timer(_HANG_S, end)
        watchdog.start()
        try:
            yield Shell(process)
        finally:
            watchdog.cancel()
            end()
