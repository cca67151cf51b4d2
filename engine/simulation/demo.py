"""The demo: a simulated gene of mammals, duplicated in primates, and reads from four species that it lacks."""

from dataclasses import replace
from typing import Any

from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference, Tag
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.models.substitution import empirical_model
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.reads import HeldOut, Read, cut_reads, hold_out

_SEED = 7
_CODONS = 200
_PER_CODON = 2.2  # the codon model's time for one substitution per base

# A clade is its name, its branch's length, and its two parts if it has any.
Clade = tuple[Any, ...]


def _primates(copy: str, pace: float) -> Clade:
    def clade(name: str, length: float, *parts: Clade) -> Clade:
        return (name and f"{name}_{copy}", length * pace, *parts)

    great_apes = clade(
        "Great_apes",
        0.012,
        clade("", 0.014, clade("Human", 0.01), clade("Chimpanzee", 0.011)),
        clade("Orangutan", 0.024),
    )
    apes = clade("Apes", 0.018, great_apes, clade("Gibbon", 0.03))
    monkeys = clade("", 0.04, clade("", 0.022, apes, clade("Macaque", 0.045)), clade("Marmoset", 0.07))
    return clade("Primates", 0.05, monkeys, clade("Lemur", 0.1))


def _mammals() -> Clade:
    mice = (
        "",
        0.06,
        ("Murids", 0.04, ("Mouse", 0.055), ("Rat", 0.06)),
        ("", 0.025, ("Hamster", 0.07), ("Vole", 0.075)),
    )
    rodents = ("Rodents", 0.025, ("", 0.02, mice, ("Guinea_pig", 0.16)), ("Squirrel", 0.12))
    glires = ("Glires", 0.025, rodents, ("", 0.07, ("Rabbit", 0.075), ("Pika", 0.11)))
    duplication = ("Duplication", 0.02, _primates("A", 1.0), _primates("B", 1.25))
    dogs = ("", 0.025, ("", 0.05, ("Dog", 0.02), ("Fox", 0.025)), ("Panda", 0.065))
    hoofed = (
        "Even_toed",
        0.035,
        ("", 0.02, ("", 0.055, ("Cow", 0.03), ("Sheep", 0.035)), ("Dolphin", 0.06)),
        ("Pig", 0.09),
    )
    hunters = ("", 0.012, ("Carnivores", 0.04, dogs, ("Cat", 0.075)), ("Horse", 0.09))
    bats = ("Bats", 0.03, ("Fruit_bat", 0.08), ("", 0.04, ("Brown_bat", 0.06), ("Vampire_bat", 0.07)))
    laurasia = ("Laurasiatheria", 0.025, ("", 0.015, ("", 0.012, hunters, hoofed), bats), ("Hedgehog", 0.17))
    southern = (
        "",
        0.02,
        ("", 0.05, ("Elephant", 0.06), ("Manatee", 0.055)),
        ("", 0.045, ("Armadillo", 0.08), ("Sloth", 0.07)),
    )
    placentals = ("Placentals", 0.1, ("", 0.022, ("", 0.022, duplication, glires), laurasia), southern)
    return ("Mammals", 0.0, placentals, ("Marsupials", 0.12, ("Opossum", 0.09), ("Wallaby", 0.085)))


def _tree(root: Clade) -> Tree:
    clades, parents = [root], [NO_NODE]
    for index, clade in enumerate(clades):
        clades += clade[2:]
        parents += [index] * len(clade[2:])
    return Tree.from_parents(parents, [clade[1] for clade in clades], [clade[0] for clade in clades])


# Each missing leaf: the name of its sample, its tag, and its number of reads.
_SAMPLES = {
    "Gibbon_A": ("gibbon", "gibbon", 70),
    "Gibbon_B": ("gibbon", "gibbon", 60),
    "Vole": ("vole", "vole", 80),
    "Fox": ("fox", "fox", 50),
    "Vampire_bat": ("cave_soil", "", 40),
}


def demo_truth() -> tuple[HeldOut, list[Read]]:
    """The demo with its answers."""
    tree = _tree(_mammals())
    in_codons = replace(tree, length=tree.length * _PER_CODON)
    family = evolve(in_codons, empirical_model("ecm", shape=2.0), _CODONS, Indels(0.012, 0.012, 2.5, longest=8), _SEED)
    held = hold_out(replace(family, tree=tree), list(_SAMPLES))

    tagged: dict[str, set[int]] = {}
    reads: list[Read] = []
    numbers: dict[str, int] = {}
    for leaf, (sample, tag, count) in _SAMPLES.items():
        if tag:
            tagged.setdefault(tag, set()).add(held.nodes[leaf])
        source, decoys = {leaf: held.sequences[leaf]}, 0.0 if tag else 0.15
        for read in cut_reads(source, count, (60, 150), len(reads), noisy=True, both_strands=True, decoys=decoys):
            numbers[sample] = numbers.get(sample, 0) + 1
            name = f"{sample}_{numbers[sample]:03}"
            query = replace(read.query, id=len(reads), name=name, tag=tag, source=f"{sample}.fastq")
            reads.append(read._replace(query=query))
    tags = tuple(Tag(name, frozenset(nodes)) for name, nodes in tagged.items())
    return replace(held, reference=replace(held.reference, tags=tags)), reads


def demo_project_parts() -> tuple[Reference, tuple[Query, ...]]:
    held, reads = demo_truth()
    return held.reference, tuple(read.query for read in reads)
