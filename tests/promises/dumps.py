"""A database as SQL text, and back."""

import re
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import psycopg
from sqlalchemy import make_url

FOLDER = Path(__file__).with_name("releases")


def versions():
    """Oldest first."""
    return sorted((path.name for path in FOLDER.iterdir()), key=lambda name: [*map(int, re.findall(r"\d+", name))])


def dump(url):
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(make_url(url).database)) as connection:
            return "".join(f"{statement}\n" for statement in connection.iterdump())
    options = ["--inserts", "--no-owner", "--no-privileges", "--no-tablespaces", "--encoding=UTF8"]
    return "".join(_portable(subprocess.check_output(["pg_dump", *options, url], encoding="utf-8")))


def load(url, text):
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(make_url(url).database)) as connection:
            connection.executescript(text)
    else:
        with psycopg.connect(url) as connection:
            connection.execute(text)


def _portable(text):
    """Without the comments, settings and psql commands, which differ from one version of Postgres to the next."""
    in_text = False
    for line in text.splitlines(keepends=True):
        if in_text or not line.startswith(("--", "\\", "\n", "SET ", "SELECT pg_catalog.set_config")):
            in_text ^= line.count("'") % 2 == 1
            yield line
