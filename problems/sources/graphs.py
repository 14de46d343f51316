"""What all graph formats share: nodes go by their names, attributes become fields, and links need declared ends."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from problems.errors import suggestion
from problems.reading.places import Place
from problems.reading.values import name as tidy_name
from problems.sources.columns import Column, column_for, ignored_columns, match_columns, to_fields
from problems.sources.topology import Reading, Topology, check_size
from problems.units import quoted
from problems.wording import counted, listed

_LABELS = ("label", "name")


class Vertex(NamedTuple):
    key: Any  # by which the file's links refer to it
    attributes: dict[str, Any]
    place: Place


class Edge(NamedTuple):
    tail: Any
    head: Any
    attributes: dict[str, Any]
    place: Place


@dataclass
class Graph:
    format: str  # in words
    place: Place
    vertices: list[Vertex] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    directed: bool = False
    named: bool = True  # labels, where there are any, replace the keys


def text_of(value: Any) -> str:
    """A key or label as an id; empty if it cannot be one."""
    try:
        return tidy_name(tuple(value) if isinstance(value, list) else value)
    except ValueError:
        return ""


def to_topology(graph: Graph, reading: Reading) -> Topology:
    check_size(graph.place, len(graph.vertices), len(graph.edges))
    if not graph.vertices and not graph.edges:
        raise graph.place.error(f"There is no node in this {graph.format}. Check that it was saved in full.")
    log, counts = reading.log, f"{counted(len(graph.vertices), 'node')} and {counted(len(graph.edges), 'link')}"
    log.notes.append(f"{_source(graph)}: {graph.format} with {counts}{', directed' if graph.directed else ''}.")
    vertices = _declared(graph, reading)
    label = _label_attribute(graph, reading)
    ids, aliases = _node_ids(vertices, label, graph, reading)
    topology = Topology(directed=graph.directed, aliases=aliases)
    columns = _columns([vertex.attributes for vertex in vertices.values()], "nodes", {label}, graph, reading)
    for key, (_, attributes, place) in vertices.items():
        topology.nodes.append(place._replace(content=to_fields(attributes, columns, place, log) | {"id": ids[key]}))
    _settle_positions([node.content for node in topology.nodes], graph, reading)
    columns = _columns([edge.attributes for edge in graph.edges], "links", set(), graph, reading)
    for edge in graph.edges:
        if ends := _ends(edge, ids, reading):
            fields = to_fields(edge.attributes, columns, edge.place, log) | ends
            topology.links.append(edge.place._replace(content=fields))
    _drop_partial_ids([link.content for link in topology.links])
    return topology


def _source(graph: Graph) -> str:
    return graph.place.file or graph.place.key


def _declared(graph: Graph, reading: Reading) -> dict[str, Vertex]:
    vertices: dict[str, Vertex] = {}
    for vertex in graph.vertices:
        if not (key := text_of(vertex.key)):
            reading.log.fault(vertex.place, "The node has no id. Give it one.")
        elif vertices.setdefault(key, vertex) is not vertex:
            reading.log.fault(vertex.place, f"The node id {quoted(key)} is repeated. Give each node its own.")
    return vertices


def _label_attribute(graph: Graph, reading: Reading) -> str | None:
    present = dict.fromkeys(name for vertex in graph.vertices for name in vertex.attributes)
    chosen = [name for name in present if reading.attributes.get(name) == "id"]
    usual = [name for label in _LABELS for name in present if name.casefold() == label and graph.named]
    return next(iter(chosen + [name for name in usual if name not in reading.attributes]), None)


def _node_ids(
    vertices: Mapping[str, Vertex], label: str | None, graph: Graph, reading: Reading
) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Ids by the file's keys, and the other names that nodes answer to. A repeated name gets `#key` added."""
    names = {key: text_of(vertex.attributes.get(label or "")) or key for key, vertex in vertices.items()}
    bearers, taken = Counter(names.values()), set(names.values())
    ids, aliases = {}, defaultdict(list)
    for key, name in names.items():
        ids[key] = name
        if bearers[name] > 1:
            while ids[key] in taken:
                ids[key] += f"#{key}"
            taken.add(ids[key])
            aliases[name].append(ids[key])
    if aliases:
        shared = listed(f"{name} ({listed(group, 3)})" for name, group in aliases.items())
        reading.log.notes.append(f"{_source(graph)}: nodes that share a name have the file's id added: {shared}.")
    return ids, {key: [name] for key, name in ids.items()} | aliases


def _columns(
    parts: list[dict[str, Any]], group: str, taken: set[str | None], graph: Graph, reading: Reading
) -> dict[str, Column]:
    present = dict.fromkeys(name for attributes in parts for name in attributes)
    reading.seen.update(present)
    # The format itself gives the ends and the nodes' ids, so no attribute is taken for one of those.
    settled = ("from", "to", "id")
    usable = [
        name
        for name in present
        if (column := column_for(name, group, reading.attributes)) is None
        or column.field not in settled
        or (group == "links" and column.field == "id" and column.rank <= 0)
    ]
    columns = match_columns(usable, group, graph.place, reading)
    if ignored := [name for name in ignored_columns(present, columns, reading) if name not in taken]:
        reading.log.notes.append(f"{_source(graph)}: ignored these attributes of {group}: {listed(ignored, 20)}.")
    return columns


def _settle_positions(nodes: list[dict[str, Any]], graph: Graph, reading: Reading) -> None:
    """Degrees win over a drawing's x and y. Degrees that lie off the globe are a drawing's."""
    placed = [node for node in nodes if "lon" in node and "lat" in node]
    for node in nodes:
        for key in ("x", "y") if placed else ():
            node.pop(key, None)
        if ("lon" in node) != ("lat" in node):
            node.pop("lon" if "lon" in node else "lat")
    off_globe = [node for node in placed if _beyond(node["lon"], 360) or _beyond(node["lat"], 90)]
    if len(off_globe) > 1:  # a single one is a slip, and gets its own message
        reading.log.notes.append(f"{_source(graph)}: the positions lie off the globe, so they are read as x and y.")
        for node in placed:
            node["x"], node["y"] = node.pop("lon"), node.pop("lat")
    unplaced = [node["id"] for node in nodes if "lon" not in node and "x" not in node]
    if 0 < len(unplaced) < len(nodes):
        reading.log.notes.append(f"{_source(graph)}: no position for {listed(unplaced)}.")


def _beyond(degrees: Any, limit: float) -> bool:
    try:
        return abs(float(degrees)) > limit
    except (TypeError, ValueError, OverflowError):
        return False


def _ends(edge: Edge, ids: Mapping[str, str], reading: Reading) -> dict[str, str] | None:
    ends = {}
    for end, word, key in (("from", "source", text_of(edge.tail)), ("to", "target", text_of(edge.head))):
        if key in ids:
            ends[end] = ids[key]
        elif key:
            hint = suggestion(key, ids)
            remedy = hint if hint.startswith("Did") else "Declare it, or remove the link."
            reading.log.fault(edge.place, f"The link's {word} {quoted(key)} is not among the file's nodes. {remedy}")
        else:
            reading.log.fault(edge.place, f"The link has no {word}. Give it one, or remove it.")
    return ends if len(ends) == 2 else None


def _drop_partial_ids(links: list[dict[str, Any]]) -> None:
    """Tools number links carelessly, so their ids count only if every link has its own."""
    if len({text_of(link.get("id")) for link in links} - {""}) < len(links):
        for link in links:
            link.pop("id", None)
