"""A balance as the rows of a report, in which no face counts twice although the names of boundaries overlap."""

from dataclasses import dataclass

from ..plotting.labels import fitting_unit
from ..results.balance import Balance
from .problem import Stated


@dataclass(frozen=True)
class Rate:
    name: str
    value: str
    note: str = ""
    is_detail: bool = False  # it is counted in another row


def balance_rows(balance: Balance, field: str, problem: Stated | None) -> tuple[list[Rate], list[Rate]]:
    """The rows that add up, and those that only tell some of the same flows again. All are in one unit."""
    flows, totals = balance.flows, (balance.inflow, balance.outflow, balance.carried, balance.generated, balance.stored)
    largest = max(map(abs, (*totals, *balance.terms.values())))
    # In a closed body the totals are all rounding, and the error is relative to what moves inside it.
    scale = max(largest, abs(balance.remainder) / balance.relative_error if balance.relative_error else 0.0)
    unit, size = fitting_unit(scale, balance.unit)

    def row(name: str, value: float, note: str = "", *, is_detail: bool = False) -> list[Rate]:
        return [Rate(name, f"{value / size:.5g} {unit}", note, is_detail)] * bool(abs(value) > 1e-9 * scale)

    shared, laws, inner = (problem.shared, problem.laws.get(field, {}), problem.inner) if problem else ({}, {}, set())
    counted: list[str] = []
    rows, repeated = [], []
    # Names that bear a condition come first, and then the small ones, which say more than a name for everything.
    for name in sorted(flows, key=lambda name: (name not in laws, shared.get((name, name), 0))) if problem else []:
        flow = flows[name]
        if name not in laws and not row(name, flow):
            continue
        if met := [other for other in counted if (name, other) in shared]:
            is_within = sum(shared[name, other] for other in met) == shared[name, name]
            covers = all(shared[name, other] == shared[other, other] for other in met)
            relation = ("Shares faces with", "A part of", "Includes", "The same faces as")[is_within + 2 * covers]
            repeated += row(name, flow, f"{relation} {', '.join(met)}", is_detail=True)
            continue
        counted.append(name)
        if name in inner:
            rows += row(
                f"{'Released' if flow > 0 else 'Taken up'} on the inner surface {name}", flow, laws.get(name, "")
            )
        else:
            rows += row(f"{'In' if flow > 0 else 'Out'} through {name}", flow)
    rest = balance.inflow + balance.outflow - sum(flows[name] for name in counted)
    rows += row(f"{'In' if rest > 0 else 'Out'} through {'other ' * bool(counted)}faces", rest)
    entering = max(rest, 0) + sum(max(flows[name], 0) for name in counted)
    if balance.inflow - entering > 1e-3 * scale:  # the net flows hide that some boundary passes both ways
        repeated += row("All that enters at faces", balance.inflow, is_detail=True)
        repeated += row("All that leaves at faces", balance.outflow, is_detail=True)
    rows += row("Carried in by the flow", balance.carried)
    terms = [each for name, total in balance.terms.items() for each in row(f"of which {name}", total, is_detail=True)]
    if terms:  # they may cancel, and still need their heading
        rows += row("Generated", balance.generated) or [Rate("Generated", f"0 {unit}")]
    rows += terms * (len(balance.terms) > 1) + row("Stored", balance.stored)
    if not rows:
        rows = [
            Rate(f"{'As much enters as' if repeated else 'Nothing enters or'} leaves, and the total is constant", "")
        ]
    return [*rows, Rate("Remainder", f"{balance.remainder / size + 0.0:.2g} {unit}")], repeated
