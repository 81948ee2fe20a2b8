"""Which changes to a JSON Schema would break a program that was written against the old one."""

from math import inf

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_IMPLIED_BY = {"minimum": ["exclusiveMinimum"], "maximum": ["exclusiveMaximum"]}
_NESTED = ("items", "additionalProperties", "propertyNames")
_UNDERSTOOD = {
    *_LOWER,
    *_UPPER,
    *_NESTED,
    *("type", "const", "default", "properties", "required", "prefixItems", "patternProperties"),
}
_ONLY_RESTRICT = ("pattern", "format", "multipleOf", "uniqueItems")


def breaks(old, new):
    """Each is `{"interfaces": {name: {"takes": schema, "gives": schema}}, "schemas": {name: schema}}`."""
    found = []
    for side in ("takes", "gives"):
        comparison = _Comparison(old.get("schemas", {}), new.get("schemas", {}), is_input=side == "takes")
        for name, interface in old["interfaces"].items():
            if name not in new["interfaces"]:
                found.append(f"{name}: removed")
            elif side in interface:
                found += [_from(name, each) for each in comparison.of(interface[side], new["interfaces"][name][side])]
    return sorted(set(found))


def _from(place, problem):
    """A problem starts with ":" or " >" until it reaches a named schema or an interface."""
    return place + problem if problem.startswith((":", " >")) else problem


class _Comparison:
    """An input must accept all that it did. A reply must hold all that it did, and may gain fields and choices."""

    def __init__(self, old_schemas, new_schemas, *, is_input):
        self._old, self._new, self._is_input, self._known = old_schemas, new_schemas, is_input, {}

    def of(self, old, new):
        if old is False or new is False:
            return [": no longer accepted"] if self._is_input and old is not False else []
        old, new = ({} if each is True else each for each in (old, new))
        olds, news = list(_choices(old, self._old)), list(_choices(new, self._new))
        found = []
        if self._is_input and old.get("default") != new.get("default"):
            found.append(f": default changed from {old.get('default')!r} to {new.get('default')!r}")
        for name, choice in olds:
            fitting = [self._of_named(name, choice, *other) for other in news if self._stands_for(choice, other[1])]
            if fitting:
                found += min(fitting, key=len)
            elif self._is_input or choice.get("type") != "null":
                found.append(f": no longer {choice.get('const', choice.get('type', 'anything'))!r}")
        if not self._is_input:
            types = {choice.get("type") for _, choice in olds}
            new_types = {choice.get("type") for _, choice in news}
            found += [f": may now be {kind!r}" for kind in new_types if not any(_within(kind, t) for t in types)]
        return found

    def _stands_for(self, old, new):
        if "const" in new and ("const" in old or self._is_input) and old.get("const", ...) != new["const"]:
            return False
        if _tag(old) and _tag(new) and _tag(old) != _tag(new):
            return False
        narrow, wide = (old, new) if self._is_input else (new, old)
        return _within(narrow.get("type"), wide.get("type"))

    def _of_named(self, old_name, old, new_name, new):
        if not (old_name and new_name):
            return list(self._of_choice(old, new))
        if (pair := (old_name, new_name)) not in self._known:
            self._known[pair] = []  # a schema may hold itself
            self._known[pair] = [_from(old_name, problem) for problem in self._of_choice(old, new)]
        return self._known[pair]

    def _of_choice(self, old, new):
        yield from self._of_fields(old, new)
        for key in _NESTED:
            if key in old or key in new:
                yield from self.of(old.get(key, {}), new.get(key, {}))
        for pattern, values in old.get("patternProperties", {}).items():
            yield from self.of(values, new.get("patternProperties", {}).get(pattern, False))
        for before, after in zip(old.get("prefixItems", []), new.get("prefixItems", []), strict=False):
            yield from self.of(before, after)
        if self._is_input:
            yield from _tightened(old, new)
        for key in (old.keys() | new.keys()) - _UNDERSTOOD:
            harmless = key in _ONLY_RESTRICT and key not in (new if self._is_input else old)
            if old.get(key) != new.get(key) and not harmless:
                yield f": {key} changed from {old.get(key)!r} to {new.get(key)!r}"

    def _of_fields(self, old, new):
        fields, before, after = new.get("properties", {}), set(old.get("required", [])), set(new.get("required", []))
        for name, field in old.get("properties", {}).items():
            problems = self.of(field, fields[name]) if name in fields else [": removed"]
            yield from (_from(f" > {name}", problem) for problem in problems)
        if self._is_input:
            yield from (f" > {name}: now required" for name in after - before)
        else:
            yield from (f" > {name}: now optional" for name in (before - after) & fields.keys())


def _choices(schema, schemas):
    """The plain schemas that it is a union of, each with its name if it is an object that has one."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        for inner, choice in _choices(schemas[name], schemas):
            yield inner or (name if "properties" in schemas[name] else None), choice
    elif union := schema.get("anyOf") or schema.get("oneOf"):
        shared = {key: value for key, value in schema.items() if key not in ("anyOf", "oneOf", "default")}
        for each in union:
            yield from _choices(shared | each, schemas)
    elif "enum" in schema:
        rest = {key: value for key, value in schema.items() if key != "enum"}
        yield from ((None, rest | {"const": value}) for value in schema["enum"])
    else:
        yield None, schema


def _tag(schema):
    """What tells one object of a union from the others."""
    fields = schema.get("properties", {})
    return next((fields[name]["const"] for name in ("type", "kind") if "const" in fields.get(name, {})), None)


def _within(narrow, wide):
    return wide is None or narrow == wide or (narrow, wide) == ("integer", "number")


def _tightened(old, new):
    for keys, sign in ((_LOWER, 1), (_UPPER, -1)):
        for key in new.keys() & set(keys):
            before = [sign * old[each] for each in (key, *_IMPLIED_BY.get(key, ())) if each in old]
            if sign * new[key] > max(before, default=-inf):
                yield f": {key} tightened to {new[key]}"
