"""JSON and YAML documents, as people save them, to plain data."""

import codecs
import json
import re
from collections import Counter
from typing import Any

from app.domain.errors import InputError

DEEPEST = 50

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(raw: bytes) -> str:
    return raw.decode(json.detect_encoding(raw))


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError.at("", str(error)) from None
