"""Linear ties between the values of one field, whose two ends may be on different ranks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from .spaces import Nodes


class NodalMatrix:
    """A square matrix on the owned values of a field. It multiplies arrays and its like with `@`, collectively."""

    def __init__(self, petsc: PETSc.Mat) -> None:
        self.petsc = petsc

    @classmethod
    def of(cls, nodes: Nodes, rows: Any) -> NodalMatrix:
        """From SciPy's compressed `rows` of this rank, whose columns have their global numbers."""
        csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
        return cls(PETSc.Mat().createAIJ([(nodes.owned, rows.shape[1])] * 2, csr=csr, comm=nodes.mesh.comm))

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, NodalMatrix):
            return NodalMatrix(self.petsc.matMult(other.petsc))
        return self._applied(self.petsc.mult, other)

    def transposed_times(self, values: np.ndarray) -> np.ndarray:
        return self._applied(self.petsc.multTranspose, values)

    def _applied(self, product: Callable[[PETSc.Vec, PETSc.Vec], None], values: np.ndarray) -> np.ndarray:
        given, found = self.petsc.createVecs()
        given.array_w[:] = values
        product(given, found)
        result = found.array_r.copy()
        given.destroy(), found.destroy()
        return result


@dataclass(frozen=True)
class Ties:
    """Allowed values satisfy u = trial u + offsets(time).

    The equations that remain are test^T residual; `spare` stands in for those that went. `followers` are the owned
    places whose values are wholly those of other nodes.
    """

    trial: NodalMatrix
    test: NodalMatrix
    spare: NodalMatrix
    followers: np.ndarray
    offsets: Callable[[float], Any] = lambda time: 0.0


@dataclass(frozen=True)
class Links:
    """The value at the first node of each of the `pairs` is `ratios` times that at the second, plus `jumps` @ sizes.

    Nodes have their global numbers, and every rank has all the links.
    """

    pairs: np.ndarray
    ratios: np.ndarray
    jumps: np.ndarray

    def with_ratios(self, pairs: np.ndarray, ratios: np.ndarray) -> Links:
        jumps = np.pad(self.jumps, [(0, len(pairs)), (0, 0)])
        return Links(np.concatenate([self.pairs, pairs]), np.concatenate([self.ratios, ratios]), jumps)


def tied(
    nodes: Nodes,
    links: Links,
    held: np.ndarray,
    *,
    sizes: Callable[[float], np.ndarray] | None = None,
    barred: tuple[np.ndarray, np.ndarray] | None = None,
) -> Ties:
    """Let all the nodes that `links` join follow one of them, so that a corner may be on many links.

    held: the share of each owned node's components that are fixed. The most held leads, and one wholly held stays so.
    sizes: those of the jumps, at a time.
    barred: owned nodes of a vector field, and the projectors onto the directions that they cannot move in.
    """
    from scipy.sparse import csr_array

    block, (start, stop) = nodes.block_size, nodes.index_map.local_range
    linked = np.unique(links.pairs)
    mine = (linked >= start) & (linked < stop)
    roots, factors, jumps = _leaders(
        links, linked, np.concatenate(nodes.mesh.comm.allgather(held[linked[mine] - start]))
    )
    follows = mine & (roots != linked)
    followers, roots = nodes.unrolled(linked[follows] - start), nodes.unrolled(roots[follows])

    def matrix(rows: np.ndarray, columns: np.ndarray, values: Any) -> Any:
        rows, columns, values = (part.ravel() for part in np.broadcast_arrays(rows, columns, values))
        return csr_array((values.astype(float), (rows, columns)), (nodes.owned, block * nodes.index_map.size_global))

    own = np.arange(nodes.owned)
    same, spare = (matrix(rows, rows + block * start, 1.0) for rows in (own, followers))
    trial, test = (
        NodalMatrix.of(nodes, same - spare + matrix(followers, roots, weights))
        for weights in (factors[follows, None], 1.0)
    )
    if barred is not None:
        leads = ~np.isin(barred[0], linked[follows] - start)
        places = nodes.unrolled(barred[0][leads])
        across = matrix(places[:, :, None], places[:, None, :] + block * start, barred[1][leads])
        trial = test = trial @ NodalMatrix.of(nodes, same - across)
        spare = spare + across

    def offsets(time: float, count: int = nodes.owned, jumps: np.ndarray = jumps[follows]) -> np.ndarray:
        values = np.zeros(count)
        if sizes is not None:
            values[followers] = (jumps @ sizes(time))[:, None]
        return values

    return Ties(trial, test, NodalMatrix.of(nodes, spare), followers.ravel(), offsets)


def _leaders(links: Links, linked: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of the `linked` nodes: the node that it follows, or itself; by what factor; and with which jumps."""
    neighbours = defaultdict(list)
    for index, (first, second) in enumerate(np.searchsorted(linked, links.pairs).tolist()):
        neighbours[second].append((first, index, True))
        neighbours[first].append((second, index, False))
    roots, factors, jumps = (
        np.full(len(linked), -1),
        np.ones(len(linked)),
        np.zeros((len(linked), links.jumps.shape[1])),
    )
    for root in np.argsort(-held, kind="stable").tolist():
        if roots[root] >= 0:
            continue
        roots[root], reached = root, [root]
        for node in reached:
            for other, index, is_forward in neighbours[node]:
                if roots[other] >= 0 or held[other] == 1:
                    continue
                ratio, jump = links.ratios[index], links.jumps[index]
                roots[other], factors[other] = root, factors[node] * (ratio if is_forward else 1 / ratio)
                jumps[other] = ratio * jumps[node] + jump if is_forward else (jumps[node] - jump) / ratio
                reached.append(other)
    return linked[roots], factors, jumps
