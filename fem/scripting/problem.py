"""The problem behind a result, sorted by place for the report. The terms say what they are; nothing here knows one."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..parallel import anywhere
from ..physics.clauses import Clause, Datum
from ..physics.regional import Regional
from ..physics.statement import Statement, statements
from ..plotting.sketch import Sketch
from .entries import Entry, entries
from .findings import Solved
from .listing import listing
from .method import mesh_address, method_facts
from .places import Place, Places, Zone

_MOST_CELLS = 20_000  # of all the meshes that one report holds
_COORDINATES = {
    (1, None): "The body is a slab along x, and totals are for each m² of it.",
    (1, "cylindrical"): "The body is a long cylinder: x is the radius, and totals are for each metre of its length.",
    (1, "spherical"): "The body is spherical, and x is the radius.",
    (2, None): "The body is plane, and totals are for each metre of its depth.",
    (2, "axisymmetric"): "The body is this section revolved about the y axis. Its radius r is x, and its z is y.",
}


@dataclass(frozen=True)
class Row:
    symbol: str
    meaning: str
    entries: list[Entry]


@dataclass(frozen=True)
class Block:
    """A clause with its values in one place. `field` is the title of the equation that it belongs to."""

    field: str
    clause: Clause
    rows: list[Row]


@dataclass(frozen=True)
class Card:
    kind: str
    name: str
    place: Place
    blocks: list[Block]


@dataclass(frozen=True)
class Stated:
    coordinates: str
    is_axisymmetric: bool
    equations: list[Block]
    method: dict[str, str]
    until: str
    cards: list[Card]
    sketch: Sketch
    doubt: str
    mesh_file: str  # as a data address, or empty if it is too large
    shared: dict[tuple[str, str], int]  # the number of faces that two boundaries have in common, if any
    inner: set[str]  # the boundaries that have no outer face
    laws: dict[str, dict[str, str]]  # the titles of the conditions, by field and boundary


def state_problems(models: list[Solved], scratch: Path) -> dict[str, Stated]:
    """By the name of each model, except those loaded from files, which have no terms. Collective."""
    places: dict[Mesh, Places] = {}
    stated, room = {}, _MOST_CELLS
    for solved in models:
        if solution := getattr(solved.state, "_solution", None):
            mesh = solution.problem.mesh
            places[mesh] = places.get(mesh) or Places(mesh)
            is_held = mesh.num_cells <= room
            room -= mesh.num_cells * is_held
            stated[solved.name] = _stated(
                solved, solution, places[mesh], mesh_address(mesh, scratch) if is_held else ""
            )
            _name_origins(stated[solved.name], models)
    return stated


def _name_origins(stated: Stated, models: list[Solved]) -> None:
    """Where a value is the result of another model in this report, say which."""
    for row in (row for card in stated.cards for block in card.blocks for row in block.rows):
        for index, entry in enumerate(row.entries):
            for solved in models if entry.field is not None else []:
                for name, field in solved.state.fields.items():
                    if field._formula is entry.field._formula:
                        final = "final " * bool(solved.history)
                        row.entries[index] = replace(
                            entry, text=f"the {final}{name} of {solved.title or solved.name!r}"
                        )


def _stated(solved: Solved, solution: Any, places: Places, mesh_file: str) -> Stated:
    problem, mesh = solution.problem, places.mesh
    fields = statements(problem, transient=solution.is_transient)
    names = ["velocity"] * bool(problem.flow) + [scalar.name for scalar in problem.scalars]
    equations = [Block(field.title, field.equation, []) for field in fields]
    equations += _blocks(places, [("", number.clause(), places.zones) for number in problem.numbers])
    cards = [
        Card("Region", zone.name, zone.place, _blocks(places, _in_zone(places, fields, zone))) for zone in places.zones
    ]
    return Stated(
        coordinates=_COORDINATES.get((mesh.dim, mesh.symmetry), ""),
        is_axisymmetric=mesh.symmetry == "axisymmetric",
        equations=equations,
        method=method_facts(mesh, fields, solution),
        until=listing(solved._until) if solved._until else "",
        cards=cards + _with_defaults(places, fields, _boundaries(places, fields)),
        sketch=places.sketch,
        doubt=_doubt(solution),
        mesh_file=mesh_file,
        shared=places.shared_faces(),
        inner={name for name in mesh.boundaries if not anywhere(mesh.comm, ~mesh.inner(name))},
        laws={name: _laws(field) for name, field in zip(names, fields, strict=True)},
    )


def _laws(field: Statement) -> dict[str, str]:
    found = field.conditions
    return {where: "; ".join(each.title for at, each in found if at == where and each.title) for where, _ in found}


def _doubt(solution: Any) -> str:
    try:
        solution.check_unchanged()
    except InputError:
        return "A function of this model reads data that changed after the solve, so its listing may be out of date."
    return ""


type _Placed = list[tuple[str, Clause, list[Zone]]]


def _in_zone(places: Places, fields: list[Statement], zone: Zone) -> _Placed:
    inside = ((field.title, clause, cells) for field in fields if not field.on for clause, cells in field.inside)
    return [(title, clause, [zone]) for title, clause, cells in inside if places.value_in(zone, cells)]


def _boundaries(places: Places, fields: list[Statement]) -> list[Card]:
    mesh, found = places.mesh, dict[str, list[tuple[Statement, Clause]]]()
    for field in fields:
        on_surface = [(field.on, clause) for clause, _ in field.inside if field.on]
        for where, clause in (*on_surface, *field.conditions):
            found.setdefault(where, []).append((field, clause))
    cards = []
    for where, clauses in found.items():
        faces, inner = mesh.faces(where), mesh.inner(where)
        placed = [(field.title, clause, places.beside(faces[field.cells[faces[:, 0]]])) for field, clause in clauses]
        kind = "Inner surface" if anywhere(mesh.comm, inner) else "Boundary"
        cards.append(Card(kind, where, places.surface(faces, np.where(inner, 0.5, 1)), _blocks(places, placed)))
    return cards


def _with_defaults(places: Places, fields: list[Statement], boundaries: list[Card]) -> list[Card]:
    """Add what holds where a field has no condition. The same faces have one card."""
    comm = places.mesh.comm
    cards = [(np.unique(places.off_axis(places.mesh.faces(card.name)), axis=0), card) for card in boundaries]
    for field in fields:
        faces = np.unique(places.off_axis(field.free), axis=0)
        if not anywhere(comm, len(faces)):
            continue
        card = next((card for same, card in cards if not anywhere(comm, not np.array_equal(same, faces))), None)
        if card is None:
            card = Card("Default on", ", ".join(places.names_of(faces)), places.surface(faces), [])
            cards.append((faces, card))
        title = field.default.title + ", by default" * (card.kind != "Default on")
        card.blocks.append(Block(field.title, replace(field.default, title=title), []))
        card.blocks.sort(key=lambda block: [each.title for each in fields].index(block.field))
    return [card for _, card in cards]


def _blocks(places: Places, placed: _Placed) -> list[Block]:
    blocks, listed = [], set[str]()
    for field, clause, zones in placed:
        rows = [row for datum in clause.data if (row := _row(places, datum, zones)).entries]
        for row in rows:  # as the rate of a reaction, which feeds several fields
            for index, entry in enumerate(row.entries):
                if entry.code.count("\n") > 2 and entry.code in listed:
                    row.entries[index] = replace(entry, text="the same function as above", code="")
                listed.add(entry.code)
        if rows or clause.formulas:
            blocks.append(Block(field, clause, rows))
    return blocks


def _row(places: Places, datum: Datum, zones: list[Zone]) -> Row:
    if not isinstance(value := datum.value, Regional):
        return Row(datum.symbol, datum.meaning, entries(value))
    holding: dict[int, list[str]] = {}
    for zone in zones:
        holding.setdefault(places.value_in(zone, value.labels), []).append(zone.name)
    found = []
    for label, names in holding.items():
        for entry in entries(value.pieces[label]) if label >= 0 else []:
            where = f"beside {', '.join(names)}" * (len(holding) > 1)
            found.append(replace(entry, label=", ".join(filter(None, (where, entry.label)))))
    return Row(datum.symbol, datum.meaning, found)
