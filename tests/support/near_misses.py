"""Documents that are one step from a good one. Generated ones seldom get past the rules between fields."""

from copy import deepcopy

NUMBERS = [0, 1, -1, 2, 0.5, 7, 59, 1440, 5e-324, 1e-9, 0.999999999, 1e6, 1e9, -1e9, 1e15, 2**31, 2**63, 1e308]
TIMES = [
    *("0001-01-01T00:00:00+14:00", "1971-01-01T00:00:00+14:00", "2199-12-31T23:59:59-12:00", "9999-12-31T23:59:59Z"),
    *("1971-01-01T00:00:00Z", "2199-12-31T23:59:59Z", "2199-12-31T23:00:00Z", "2026-03-29T01:00:00Z"),
    *("2026-01-05T08:00:00Z", "2026-01-05T10:07:13.5+05:45", "2026-01-05T10:00:00.000001Z"),
    *("0001-01-01", "9999-12-31", "2026-03-29", "2026-01-05", "0000-01", "0001-01", "9999-12", "2199-12", "1971-01"),
]
TEXTS = ["", " ", "a\0b", "..", "%", "\u2028\U0001f50b", "\u0663", "x" * 100, "x" * 5000, "home", "24:00", "P9999Y"]
OTHERS = [None, True, [], {}, [None], [[]], [{}], {"\0": 1}, {"series": "load"}, {"series": "soc"}, {"file": "x"}]


def mutated(document, dice, donor=None):
    """One value changed, removed or repeated; or one of `donor`'s put in the same place."""
    document = deepcopy(document)
    if donor and dice.random() < 0.4:
        _graft(document, donor, dice)
    elif places := list(_places(document)):
        holder, key = dice.choice(places)
        if (roll := dice.random()) < 0.1:
            del holder[key]
        elif roll < 0.2 and isinstance(holder, list):
            holder.append(deepcopy(holder[key]))
        else:
            holder[key] = edge_like(holder[key], dice)
    return document


def edge_like(value, dice):
    """Mostly of the same kind, so that it is not refused for its type."""
    if dice.random() < 0.8:
        if isinstance(value, int | float):
            return dice.choice(NUMBERS)
        if isinstance(value, str):
            return dice.choice(TIMES if value[:4].isdigit() else TEXTS)
    return deepcopy(dice.choice(dice.choice([NUMBERS, TIMES, TEXTS, OTHERS, OTHERS])))


def _places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(min(len(value), 6)):
            yield value, key
            yield from _places(value[key])


def _graft(own, donor, dice):
    if isinstance(own, list) and isinstance(donor, list) and own and donor:
        return _graft(dice.choice(own), dice.choice(donor), dice)
    if not (isinstance(own, dict) and isinstance(donor, dict) and donor):
        return False
    key = dice.choice(list(donor))
    if dice.random() < 0.2 or not _graft(own.get(key), donor[key], dice):
        own[key] = deepcopy(donor[key])
    return True
