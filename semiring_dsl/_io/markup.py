"""The formats whose edges have named attributes: GraphML, GML, and NetworkX's list of edges."""

import ast
import re
from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._errors import InputError, brief
from .._matrix import Matrix
from .graphs import from_attributes, from_networkx
from .request import Request
from .text import labels_from


def _labelled(request: Request, names: list[str], edges: list[list[Any]], *options: Any) -> Matrix:
    """`names` are the nodes that were declared, if the format declares any."""
    every = list(dict.fromkeys([*names, *edges[0], *edges[1]]))
    labels = dict(zip(every, labels_from(every).tolist(), strict=True))
    ends = [[labels[name] for name in side] for side in edges[:2]]
    return from_attributes(request, [*ends, edges[2]], list(labels.values()) if names else None, *options)


def read_graphml(text: str, request: Request) -> Matrix:
    """NetworkX's reader refuses mixed and nested graphs, and any file with one attribute that it cannot parse."""
    if "<!ENTITY" in text:
        raise InputError("GraphML must not define entities, which could expand without bound")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"this is not valid GraphML: {error}") from None
    if len(graphs := root.findall("{*}graph")) != 1 or root.find(".//{*}hyperedge") is not None:
        raise InputError(f"GraphML must hold one graph, with no hyperedges; got {len(graphs)} graphs")
    keys = [key for key in root.findall("{*}key") if key.get("for", "all") in ("edge", "all")]
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in keys if not key.get("yfiles.type")}

    def attributes(pairs: Iterable[tuple[Any, str | None]]) -> dict[Any, str]:
        return {names[key]: value.strip() for key, value in pairs if key in names and value and value.strip()}

    defaults = attributes((key.get("id"), key.findtext("{*}default")) for key in keys)
    nodes, rows = [], []
    for graph in root.iterfind(".//{*}graph"):
        nodes += [node.get("id", "") for node in graph.iterfind("{*}node")]
        usual = "false" if graph.get("edgedefault", "undirected") == "undirected" else "true"
        for edge in graph.iterfind("{*}edge"):
            data = defaults | attributes((x.get("key"), x.text) for x in edge)
            undirected = edge.get("directed", usual).lower() in ("false", "0")
            rows.append((edge.get("source"), edge.get("target"), data, undirected))
    if not all(nodes) or not all(row[0] and row[1] for row in rows):
        raise InputError("this is not valid GraphML: each node needs an id, and each edge a source and a target")
    *edges, two_way = [list(side) for side in zip(*rows, strict=True)] or [[], [], [], []]
    request = request.noting("GraphML", directed=None if request.directed else request.directed)
    return _labelled(request, nodes, edges, np.array(two_way, bool), True)


def read_gml(text: str, request: Request) -> Matrix:
    import networkx as nx

    if not re.search(r"\bmultigraph\s+\d", text):
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        graph = nx.parse_gml(text, label=None)
    except (nx.NetworkXError, ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise InputError(f"this is not valid GML: {error}") from None
    names = [str(name) for _, name in graph.nodes(data="label") if name is not None]
    if named := len(set(names)) == len(graph):
        graph = nx.relabel_nodes(graph, dict(zip(graph, labels_from(names).tolist(), strict=True)))
    return from_networkx(request.noting("GML", "nodes by id" * (not named)), graph)


def read_edge_dicts(text: str, request: Request) -> Matrix:
    """Lines such as `a b {'weight': 2}`, whose dicts are read as literals and never run."""
    edges: list[list[Any]] = [[], [], []]
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and line[0] != "#":
            try:
                source, target, data = re.split(r"\s+|[,;]", line, maxsplit=2)
                data = ast.literal_eval(re.sub(r"(?<=: )inf\b", "1e999", re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", data)))
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                data = None
            if not isinstance(data, dict):
                raise InputError(f"line {number} must be two nodes with no spaces, then a dict; got {brief(line)}")
            for side, value in zip(edges, (source, target, data), strict=True):
                side.append(value)
    return _labelled(request.noting("a NetworkX edge list"), [], edges)
