"""Networks from CSV tables, and from power-grid-model's JSON."""

from math import isnan, sqrt
from typing import Any

from app.domain.errors import InputError
from app.domain.network import BusPower, Line, Network
from app.formats.text import decode
from app.formats.tidy_csv import TidyTable, number_in

_NAMES = ("from", "to", "bus")
_READ = {"node", "line", "link", "source", "sym_load", "sym_gen"}


def table_rows(table: TidyTable, shape: type[Line | BusPower]) -> list[Line | BusPower]:
    """Headings may be in any case. Other columns are passed over, and an empty cell is a field left out."""
    table = TidyTable([name.lower() for name in table.header], table.rows)
    fields = {field.alias or name: field.is_required() for name, field in shape.model_fields.items()}
    places = {name: table.column(name) for name, required in fields.items() if required or name in table.header}
    found = []
    for line, row in table.rows:
        try:
            table.require_fit(row)
            cells = {name: row[at] if name in _NAMES else number_in(row[at]) for name, at in places.items()}
            found.append(shape.parse({name: cell for name, cell in cells.items() if _given(cell)}))
        except ValueError as error:
            raise InputError.at("", f"line {line}: {error}") from None
    return found


def column_values(table: TidyTable, column: str) -> list[float]:
    place, values = table.column(column), []
    for line, row in table.rows:
        try:
            table.require_fit(row)
            values.append(number_in(row[place]))
            if isnan(values[-1]):
                raise ValueError(f"has no {column}; fill it in")
        except ValueError as error:
            raise InputError.at("", f"line {line}: {error}") from None
    return values


def read_power_grid_model(raw: bytes) -> Network:
    """An input data set. Buses are named by their node's id, and what is switched off is left out."""
    parts = _components(raw)
    if others := sorted(kind for kind, rows in parts.items() if rows and kind not in _READ):
        mend = "export one voltage level, with a source in place of its transformer, and only sym_load and sym_gen"
        raise InputError.at("", f"holds {', '.join(others)}, which a network here cannot; {mend}")
    if len(sources := parts.get("source", [])) != 1:
        raise InputError.at("", f"has {len(sources)} sources switched on; a radial network needs exactly one")
    if len(volts := {_needed(node, "u_rated") for node in parts.get("node", [])}) != 1:
        raise InputError.at("", f"has nodes at {len(volts)} rated voltages; export one voltage level")
    base_kv = volts.pop() / 1e3
    lines = [
        _ends(line)
        | {"r_ohm": _needed(line, "r1"), "x_ohm": _needed(line, "x1")}
        | ({"max_kva": sqrt(3) * base_kv * line["i_n"]} if _given(line["i_n"]) else {})
        for line in parts.get("line", [])
    ]
    return Network.parse(
        {
            "base_kv": base_kv,
            "slack_bus": sources[0]["node"],
            "slack_voltage_pu": sources[0]["u_ref"] if _given(sources[0]["u_ref"]) else 1.0,
            "lines": lines + [_ends(link) | {"r_ohm": 0, "x_ohm": 0} for link in parts.get("link", [])],
            "loads": [_power(load) for load in parts.get("sym_load", [])],
            "generators": [_power(generator) for generator in parts.get("sym_gen", [])],
        }
    )


def _components(raw: bytes) -> dict[str, list[dict[str, Any]]]:
    """What carries power and is switched on, by kind."""
    from power_grid_model.errors import PowerGridError
    from power_grid_model.utils import json_deserialize

    try:
        arrays: Any = json_deserialize(decode(raw))
    except PowerGridError as error:
        raise InputError.at("", f"is not power-grid-model JSON: {str(error).splitlines()[0]}") from None
    parts = {}
    for key, array in arrays.items():
        kind = str(getattr(key, "value", key))
        if isinstance(array, dict) or array.ndim != 1 or (kind == "node" and "u_rated" not in array.dtype.names):
            raise InputError.at("", "is a batch or a result; give the data set of type 'input'")
        if not kind.endswith(("sensor", "fault")):
            rows = [{name: row[name].tolist() for name in array.dtype.names} for row in array]
            parts[kind] = [row for row in rows if all(row[name] for name in row if name.endswith("status"))]
    return parts


def _given(value: str | float) -> bool:
    return bool(value) if isinstance(value, str) else not isnan(value)


def _needed(component: dict[str, Any], name: str) -> float:
    if not _given(component[name]):
        raise InputError.at("", f"the component with id {component['id']} has no {name}; add it")
    return float(component[name])


def _ends(branch: dict[str, Any]) -> dict[str, Any]:
    return {"from": branch["from_node"], "to": branch["to_node"]}


def _power(appliance: dict[str, Any]) -> dict[str, Any]:
    kvar = appliance["q_specified"] / 1e3 if _given(appliance["q_specified"]) else 0.0
    return {"bus": appliance["node"], "kw": _needed(appliance, "p_specified") / 1e3, "kvar": kvar}
