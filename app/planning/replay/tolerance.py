"""How exact the replay is."""


def tolerance(scale: float) -> float:
    """How far a solver's answer may miss a rule about values of this size."""
    return 1e-4 + 1e-6 * abs(scale)
