"""Numbers and units as people read them."""


def si_unit(unit: str) -> str:
    """The SI unit that has the dimension of `unit`."""
    from ..units import parse

    return "1" if unit in ("", "1", "%") else parse(f"1 {unit}")[1]
