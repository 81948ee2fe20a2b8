"""Bytes to text, for every file that people save."""

import json

from app.domain.errors import InputError


def decode(raw: bytes) -> str:
    """By its byte-order mark or the zero bytes of UTF-16; else UTF-8; else cp1252. Every line ends in a line feed."""
    encoding = json.detect_encoding(raw)
    try:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            if encoding != "utf-8":
                raise
            text = raw.decode("cp1252")
    except UnicodeDecodeError as error:
        raise InputError.at("", f"byte {error.start} is not valid text; save it as UTF-8") from None
    # Tools add marks of their own, and DOS ones an end-of-file character.
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
