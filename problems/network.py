"""The network as lists of checked parts: its source, with the problem's own nodes and links laid over it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from problems import schema
from problems.arrays import Floats
from problems.errors import near_miss, suggestion
from problems.failure_models import has_model, model_fault, overlaid
from problems.reading.places import Log, Place
from problems.reading.validation import checked
from problems.reading.values import Chance
from problems.sources.topology import Topology, check_size
from problems.units import quoted
from problems.wording import counted, listed

# Stands in for a faulty failure model, so that one fault does not raise others.
PLACEHOLDER = {"q": Chance(0.0, 1.0)}
_PLANAR, _GEOGRAPHIC = ("x", "y"), ("lon", "lat")


class Part(NamedTuple):
    fields: dict[str, Any]
    place: Place


@dataclass
class Network:
    nodes: dict[str, Part]
    links: dict[str, Part]
    directed: bool
    place: Place
    services: list[Place] = field(default_factory=list)  # the source's own
    aliases: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def geographic(self) -> bool:
        return any("lon" in node.fields for node in self.nodes.values())

    @cached_property
    def positions(self) -> Floats:
        keys = _GEOGRAPHIC if self.geographic else _PLANAR
        rows = [[node.fields.get(key, np.nan) for key in keys] for node in self.nodes.values()]
        return np.array(rows, dtype=float).reshape(-1, 2)

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.nodes)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        """By id, and also by the ends, in either order unless the link is one-way."""
        index: dict[str, int] = {}
        for turned in (False, True):
            seen: Counter[str] = Counter()
            for number, (fields, _) in enumerate(self.links.values()):
                if not (turned and fields.get("directed", self.directed)):
                    ends = "{to}-{from}" if turned else "{from}-{to}"
                    index.setdefault(_numbered(ends.format_map(fields), seen), number)
        return index | {name: number for number, name in enumerate(self.links)}

    def node_id(self, name: str, place: Place, log: Log) -> str | None:
        """The id that a name stands for: itself, unless it is a node's other name. None if it is ambiguous."""
        bearers = [name] if name in self.nodes else self.aliases.get(name, [name])
        if len(bearers) > 1:
            choices = listed(map(self._located, bearers), 20)
            log.fault(place, f"{quoted(name)} is the name of {len(bearers)} nodes. Use one of: {choices}.")
        return bearers[0] if len(bearers) == 1 else None

    def _located(self, name: str) -> str:
        fields = self.nodes[name].fields if name in self.nodes else {}
        position = ", ".join(f"{key} {fields[key]:g}" for key in _PLANAR + _GEOGRAPHIC if key in fields)
        return f"{name} ({position})" if position else name

    def find_nodes(self, names: Iterable[str], place: Place, log: Log) -> list[int]:
        found = []
        for number, name in enumerate(names):
            if (node := self.node_id(name, place / number, log)) in self.nodes:
                found.append(self.node_index[node])
            elif node is not None:
                hint = "Put a list in brackets: [a, b]." if "," in name else suggestion(name, self.nodes)
                log.fault(place / number, f"There is no node {quoted(name)}. {hint}")
        return found

    def find_links(self, names: Iterable[str], place: Place, log: Log) -> list[int]:
        found = []
        for number, name in enumerate(names):
            if name in self.link_index:
                found.append(self.link_index[name])
            else:
                log.fault(place / number, f"There is no link {quoted(name)}. {suggestion(name, self.links)}")
        return found

    def with_links(self, added: list[Part]) -> Network:
        """A copy with further links, which get their ids here."""
        links, seen = dict(self.links), Counter[str]()
        taken = {link.fields["id"] for link in added if "id" in link.fields}
        for link in added:
            name = link.fields.get("id")
            while name is None or name in links or (name in taken and "id" not in link.fields):
                name = _numbered("{from}-{to}".format_map(link.fields), seen)
            links[name] = link
        return Network(dict(self.nodes), links, self.directed, self.place, self.services, self.aliases)


def _numbered(name: str, seen: Counter[str]) -> str:
    seen[name] += 1
    return name if seen[name] == 1 else f"{name}#{seen[name]}"


def checked_part(kind: Any, place: Place, log: Log) -> Part:
    faults = len(log.faults)
    fields = checked(kind, place, log)
    if len(log.faults) == faults:
        check_models(fields, place, log)
    return Part(defused(fields) if len(log.faults) > faults else fields, place)


def defused(fields: Mapping[str, Any]) -> dict[str, Any]:
    return overlaid(fields, PLACEHOLDER) | {"options": []}


def check_models(fields: Mapping[str, Any], place: Place, log: Log) -> None:
    """Checks the failure models of a part and of its options."""
    if has_model(fields) and (message := model_fault(fields)):
        log.fault(place, message)
    names = set()
    for number, option in enumerate(fields.get("options", ())):
        check_models(option, place / "options" / number, log)
        if option["name"] in names:
            log.fault(place / "options" / number, f"The option {quoted(option['name'])} is repeated. Rename one.")
        names.add(option["name"])


def assemble(source: Topology, own: Topology, place: Place, log: Log) -> Network:
    """The source's parts, then the problem's own, which add to them or set their fields."""
    check_size(place, max(len(source.nodes), len(own.nodes)), max(len(source.links), len(own.links)))
    network = Network({}, {}, source.directed, place, source.services, source.aliases)
    # The source's ids are final: a node named 2 is not the one that its file numbers 2.
    nodes = _distinct(schema.Node, source.nodes, log)
    network.nodes = {node.fields["id"]: node for node in nodes if "id" in node.fields}
    network = _with_rows(network, source.links, log)
    _lay_nodes(network, _distinct(schema.Node, own.nodes, log), log)
    network = _with_rows(network, own.links, log)
    check_size(place, len(network.nodes), len(network.links))
    return network


def _with_rows(network: Network, rows: list[Place], log: Log) -> Network:
    added = _edit_links(network, _distinct(schema.Link, rows, log), log)
    return network.with_links(_joined(network, added, log, beside_source=bool(network.links)))


def _distinct(kind: Any, rows: list[Place], log: Log) -> list[Part]:
    parts, first = [], dict[str, Place]()
    for row in rows:
        part = checked_part(kind, row, log)
        name = part.fields.get("id")
        if name is not None and first.setdefault(name, row) is not row:
            where = f" (first on line {first[name].line})" if first[name].line else ""
            log.fault(row, f"The id {quoted(name)} is repeated{where}. Give each part its own.")
        else:
            parts.append(part)
    return parts


def _lay_nodes(network: Network, nodes: list[Part], log: Log) -> None:
    for fields, place in nodes:
        if "id" in fields and (name := network.node_id(fields["id"], place / "id", log)) is not None:
            under = network.nodes[name].fields if name in network.nodes else {}
            network.nodes[name] = Part(overlaid(under, fields), place)


def _edit_links(network: Network, links: list[Part], log: Log) -> list[Part]:
    """Sets the fields of the links that exist already, and returns the others."""
    if not network.links:
        return links
    ids, added, seen, edited = list(network.links), [], Counter[str](), []
    for link in links:
        fields = link.fields
        for end in fields.keys() & {"from", "to"}:
            fields[end] = network.node_id(fields[end], link.place / end, log) or fields[end]
        name = fields.get("id") or _numbered(f"{fields.get('from')}-{fields.get('to')}", seen)
        if name not in network.link_index:
            added.append(link)
            continue
        name = ids[network.link_index[name]]
        under = network.links[name].fields
        ends = {key: under[key] for key in ("from", "to")}
        if not {fields[key] for key in ends if key in fields} <= set(ends.values()):
            log.fault(link.place, f"The link {quoted(name)} joins {' and '.join(ends.values())}. Use another id.")
        turned = fields.get("directed") and fields.keys() >= ends.keys()
        network.links[name] = Part(overlaid(under, fields) | ({} if turned else ends), link.place)
        edited += [] if "id" in fields else [name]
    if edited:
        log.notes.append(
            f"network.links sets fields of {counted(len(edited), 'existing link')} ({listed(edited)}). "
            "To add a parallel link instead, give it an id of its own."
        )
    return added


def _joined(network: Network, links: list[Part], log: Log, beside_source: bool) -> list[Part]:
    """The links that have two different ends. Ends that are not yet nodes become so."""
    joined, loops = list[Part](), list[Part]()
    declared, new = list(network.nodes), dict[str, Place]()
    for link in links:
        fields, place = link
        if "from" not in fields or "to" not in fields:
            _report_missing_ends(network, link, log)
            continue
        for end in ("from", "to"):
            if fields[end] not in network.nodes:
                fields[end] = network.node_id(fields[end], place / end, log) or fields[end]
            if fields[end] not in network.nodes:
                network.nodes[fields[end]] = Part({}, place)
                new[fields[end]] = place / end
        (loops if fields["from"] == fields["to"] else joined).append(link)
    # Nodes need not be declared. Where nearly all are, though, one that is not is likely to be misspelt.
    if new and (beside_source or len(declared) >= 3 * len(new)):
        name, place = next(iter(new.items()))
        log.warn(place, f"Not among the nodes, so taken as new: {listed(new)}.{near_miss(name, declared)}")
    if loops:
        ends = listed(dict.fromkeys(loop.fields["from"] for loop in loops))
        log.warn(loops[0].place, f"Ignored {counted(len(loops), 'link')} from a node to itself, at {ends}.")
    return joined


def _report_missing_ends(network: Network, link: Part, log: Log) -> None:
    raw, name = link.place.content, link.fields.get("id")
    if not isinstance(raw, Mapping) or (log.faults and link.fields.get("q") is PLACEHOLDER["q"]):
        return  # a fault of this link is on record, and is the likely cause
    if name is not None and network.links and "from" not in raw and "to" not in raw:
        log.fault(link.place, f"There is no link {quoted(name)}. {suggestion(name, network.links)}")
    else:
        missing = " and ".join(f"'{end}'" for end in ("from", "to") if end not in raw)
        log.fault(link.place, f"The link lacks {missing}. Name both of its ends.")


def check_nodes(network: Network, log: Log) -> None:
    """Checks that positions are whole and of one kind, and warns of names that look like slips."""
    spellings = defaultdict(list)
    for name, (fields, place) in network.nodes.items():
        spellings[name.casefold()].append(name)
        given = tuple(key for key in _PLANAR + _GEOGRAPHIC if key in fields)
        if not given or fields.get("q") is PLACEHOLDER["q"]:
            continue
        if given not in (_PLANAR, _GEOGRAPHIC, _PLANAR + _GEOGRAPHIC):
            log.fault(place, f"The node {quoted(name)} has only {', '.join(given)}. Give x and y, or lon and lat.")
        elif network.geographic and given == _PLANAR:
            log.fault(place, f"The node {quoted(name)} has x and y, but others have lon and lat. Use one kind.")
    if alike := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
        log.warn(network.place, f"These are different nodes, whose names differ only in case: {listed(alike)}.")


def check_links(network: Network, log: Log) -> None:
    """Warns of two slips that leave a network valid: a misspelt end, and a list of both directions of each link."""
    ends = [(fields["from"], fields["to"]) for fields, _ in network.links.values()]
    linked = dict.fromkeys(end for pair in ends for end in pair)
    if alone := [name for name in network.nodes if name not in linked]:
        hint = near_miss(alone[0], linked) if len(alone) == 1 else ""
        log.warn(
            network.nodes[alone[0]].place, f"No link ends at {counted(len(alone), 'node')}: {listed(alone)}.{hint}"
        )
    two_way = Counter(
        pair for pair, link in zip(ends, network.links.values(), strict=True)
        if not link.fields.get("directed", network.directed)
    )  # fmt: skip
    if len(two_way) > 2 and all(two_way[head, tail] == count for (tail, head), count in two_way.items()):
        log.warn(
            network.place,
            "Every link is listed in both directions, and counts as two parallel links that fail apart. "
            "If a pair is one cable, list it once; if each is one-way, set 'directed: true'.",
        )
