"""`make snapshots`: records what programs may rely on."""

import json
import sys
from pathlib import Path

from tests.promises import interfaces
from tests.promises.compact_json import compact
from tests.promises.compatibility import breaks
from tests.promises.outputs import outputs

FOLDER = Path(__file__).with_name("snapshots")
SUBJECTS = {
    "openapi": interfaces.openapi,
    "commands": interfaces.commands,
    "settings": interfaces.settings,
    "package": interfaces.package,
    "outputs": outputs,
}


def recorded(subject, folder=FOLDER):
    return json.loads((folder / f"{subject}.json").read_bytes())


def broken(old, new):
    return breaks(*(interfaces.operations_of(each) if "openapi" in each else each for each in (old, new)))


def rewrite(present, folder=FOLDER, *, force=False):
    """Returns the breaking changes. If there are any, nothing is written unless forced."""
    known = [subject for subject in present if (folder / f"{subject}.json").exists()]
    found = [problem for subject in known for problem in broken(recorded(subject, folder), present[subject])]
    for subject, snapshot in present.items() if force or not found else ():
        (folder / f"{subject}.json").write_text(compact(snapshot) + "\n", encoding="utf-8")
    return found


if __name__ == "__main__":
    forced = sys.argv[1:] == ["--force"]
    problems = rewrite({subject: take() for subject, take in SUBJECTS.items()}, force=forced)
    for problem in problems:
        print(f"breaks: {problem}")
    if problems and not forced:
        sys.exit("Nothing was written. Keep the old beside the new; FORCE=1 is only for what was never released.")
