"""JSON that is small and still shows well in a diff."""

import json

WIDTH = 240


def compact(value, indent=""):
    """What fits on a line stays on one, as does any list of plain values."""
    line = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if len(line) <= WIDTH or not isinstance(value, dict | list):
        return line
    inner = indent + " "
    if isinstance(value, dict):
        items = (f"{inner}{json.dumps(key)}:{compact(each, inner)}" for key, each in value.items())
    elif any(isinstance(each, dict | list) for each in value):
        items = (inner + compact(each, inner) for each in value)
    else:
        return line
    return f"{line[0]}\n" + ",\n".join(items) + f"\n{indent}{line[-1]}"
