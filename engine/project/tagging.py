"""Tags on nodes and on queries."""

import re
from collections.abc import Iterable
from dataclasses import replace

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.reference import Reference, Tag
from phylograft.engine.project.state import Project


def tag_of_node(reference: Reference, node: int) -> Tag | None:
    return next((tag for tag in reference.tags if node in tag.nodes), None)


def tag_nodes(project: Project, nodes: Iterable[int], name: str, colour: str = "") -> Project:
    """Gives NODES (identifiers) the tag, in place of any that they had. An empty COLOUR keeps the tag's own."""
    chosen, name = frozenset(map(int, nodes)), _checked_name(name)
    for node in chosen:
        if not project.reference.tree.has_id(node):
            raise PhylograftError(f"The tree has no node {node}.", remedy="Give an identifier from `tree.ids`.")
    tags = {tag.name: replace(tag, nodes=tag.nodes - chosen) for tag in project.reference.tags}
    old = tags.get(name, Tag(name, frozenset()))
    tags[name] = Tag(name, old.nodes | chosen, _checked_colour(colour) or old.colour)
    return _with_tags(project, tags.values())


def untag_nodes(project: Project, nodes: Iterable[int]) -> Project:
    chosen = frozenset(nodes)
    return _with_tags(project, (replace(tag, nodes=tag.nodes - chosen) for tag in project.reference.tags))


def change_tag(project: Project, name: str, new_name: str = "", colour: str = "") -> Project:
    """Renames a tag, on its queries too, or recolours it. Given another tag's name, it joins that tag."""
    old = next((tag for tag in project.reference.tags if tag.name == name), None)
    if old is None:
        raise PhylograftError(f"No node has the tag {name!r}.", remedy="Tag a node first.")
    project = tag_nodes(project, old.nodes, new_name or name, colour or old.colour)
    return tag_queries(project, [query.id for query in project.queries.values() if query.tag == name], new_name or name)


def tag_queries(project: Project, queries: Iterable[int], name: str) -> Project:
    """An empty NAME takes their tag away."""
    name = name and _checked_name(name)
    changed = {id_: replace(project.queries[id_], tag=name) for id_ in queries if project.queries[id_].tag != name}
    return replace(project, queries={**project.queries, **changed}, differs_from_inputs=True) if changed else project


def _with_tags(project: Project, tags: Iterable[Tag]) -> Project:
    kept = tuple(tag for tag in tags if tag.nodes)
    if kept == project.reference.tags:
        return project
    return replace(project, reference=replace(project.reference, tags=kept), differs_from_inputs=True)


def _checked_name(name: str) -> str:
    name = name.strip()
    if not name or not name.isprintable() or '"' in name:
        remedy = "Use a name of one line, without double quotes: a FASTA header must be able to hold it."
        raise PhylograftError(f"A tag cannot be called {name!r}.", remedy=remedy)
    return name


def _checked_colour(colour: str) -> str:
    if colour and not re.fullmatch(r"#[0-9a-fA-F]{6}", colour):
        raise PhylograftError(f"{colour!r} is not a colour.", remedy="Write it as #rrggbb.")
    return colour.lower()
