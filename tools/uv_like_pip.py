"""Runs uv, which is many times faster than pip, on the indexes that pip is set up with. uv does not read those."""

import os
import subprocess
import sys
from ast import literal_eval

VARIABLES = {
    "cert": "SSL_CERT_FILE",
    "constraint": "UV_CONSTRAINT",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "index-url": "UV_INDEX_URL",
    "proxy": "ALL_PROXY",
    "trusted-host": "UV_INSECURE_HOST",
}


def pip_options() -> dict[str, str]:
    listing = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    entries = dict(line.split("=", 1) for line in listing.splitlines())
    return {
        name.removeprefix(section): literal_eval(value)
        for section in ("global.", "install.", ":env:.")  # each overrides those before it
        for name, value in entries.items()
        if name.startswith(section)
    }


options = pip_options()
environment = {variable: options[name] for name, variable in VARIABLES.items() if name in options}
environment |= {"UV_INDEX_STRATEGY": "unsafe-best-match", "UV_PYTHON_DOWNLOADS": "never"}  # as pip behaves
flags = [f"--find-links={place}" for place in options.get("find-links", "").split()]
flags += ["--no-index"] if options.get("no-index", "").lower() in ("1", "on", "true", "yes") else []
os.execve(sys.executable, [sys.executable, "-m", "uv", *sys.argv[1:], *flags], environment | dict(os.environ))
