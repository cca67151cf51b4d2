"""The genome search, beside `blastn -task blastn` on each species in turn."""

import shutil
from collections import defaultdict
from pathlib import Path

import numpy as np

from phylograft.engine.core.alphabet import GAP, reverse_complement
from phylograft.engine.formats.maf import load_blocks, write_maf
from phylograft.engine.project.file import load_project
from tests.benchmarks.measuring import Figure, measure, phylograft
from tests.engine.search.genomes import genomes, hit_table, write_fasta

MAMMALS = (
    "((((((((human:.007,chimp:.007):.012,orangutan:.018):.014,macaque:.036):.021,marmoset:.066):.068,"
    "(mouse_lemur:.093,bushbaby:.13):.035):.02,(((mouse:.084,rat:.092):.22,guinea_pig:.226):.036,rabbit:.214):.015):.021,"
    "((cow:.189,((horse:.11,dog:.152):.006,megabat:.147):.005):.012,(hedgehog:.222,shrew:.27):.056):.021):.023,"
    "((elephant:.109,tenrec:.246):.05,armadillo:.17):.006);"
)
REAL = Path(__file__).parents[3] / "shared" / "real" / "maf" / "chr22.14500000-15500000"
PIECE = 300


def run(folder):
    warm_up(folder / "warm")
    if REAL.parent.is_dir():
        yield from rat_on_chromosome_22(folder / "rat")
    mammals = genomes(1_000_000, MAMMALS)
    for species in ("marmoset", "guinea_pig"):
        yield from held_out(mammals, species, folder / species)
    yield from scaling(folder / "scaling")


def search(files, queries, out, *more):
    """On one thread, as BLAST is."""
    given = ["--database", files[0], "--tree", files[1], "--index", files[0].with_name("index"), "--queries", queries]
    return phylograft("search", *given, "--out", out, "--threads", 1, *more)


def warm_up(folder):
    family = genomes(2000)
    search(family.write(folder), write_fasta(folder / "q.fa", {"q": family.sequence("rat")}), folder / "out")


def held_out(family, species, folder):
    database, letters, truth = family.without(species), family.sequence(species), family.columns(species)
    files, starts = database.write(folder), range(0, len(letters) - PIECE + 1, PIECE)
    pieces = {str(start): letters[start : start + PIECE] for start in starts}
    pieces |= {name: reverse_complement(pieces[name]) for name in list(pieces)[1::2]}
    queries, turned = write_fasta(folder / "pieces.fa", pieces), set(list(pieces)[1::2])
    first = search(files, queries, folder / "out")
    again = search(files, queries, folder / "out")
    columns = {name: database.columns(name) for name in database.rows}

    def right(piece, residues, name, positions):
        """Of a piece's RESIDUES, paired with POSITIONS of a species, those that are truly homologous."""
        places = int(piece) + (PIECE - 1 - residues if piece in turned else residues)
        return set(places[truth[places] == columns[name][positions]].tolist())

    ours = defaultdict(set)
    for piece, *pairing in pairs_in(folder / "out" / "hits.maf"):
        ours[piece] |= right(piece, *pairing)
    found, aligned = sum(map(bool, ours.values())), sum(map(len, ours.values()))
    held = np.any([row != GAP for row in database.rows.values()], axis=0)
    alignable = int(held[truth[: len(pieces) * PIECE]].sum())

    title, seconds = f"{species} held out, {len(pieces):,} pieces:", None
    if shutil.which("blastn"):
        seconds, by_species = blast(database, queries, folder, right)
        theirs = sum(any(bases for _, bases in own.values()) for own in by_species.values())
        best = sum(len(max(own.values(), key=lambda pair: pair[0])[1]) for own in by_species.values())
        lucky = sum(max(len(bases) for _, bases in own.values()) for own in by_species.values())
        yield Figure(f"{title} found at their locus", found, at_least=theirs, peer=f"blastn {theirs:,}")
        peer = f"blastn {best / alignable:.4f} in its best-scoring species, {lucky / alignable:.4f} in the luckiest"
        yield Figure(f"{title} bases aligned rightly", aligned / alignable, at_least=best / alignable, peer=peer)
    else:
        yield Figure(f"{title} found at their locus", found, peer="blastn is not installed")
        yield Figure(f"{title} bases aligned rightly", aligned / alignable)
    peer = f"blastn {seconds:.1f} s, without makeblastdb" if seconds else ""
    yield Figure(f"{title} processor time, with the index", again.processor_seconds, "s", at_most=seconds, peer=peer)
    yield Figure(f"{title} processor time, building the index too", first.processor_seconds, "s")
    yield Figure(f"{title} memory", first.megabytes, "MB")

    tree, leaf = family.tree, family.tree.labels.index(species)
    sister = next(node for node in tree.children[tree.parent[leaf]] if node != leaf)
    opened = load_project(folder / "out" / "project.phylograft")
    theirs = [tree.labels[node] for node in tree.leaves if tree.contains(sister, node)]
    own = opened.reference.tree
    branch = own.ids[own.common_ancestor(*map(own.labels.index, theirs))]
    leading = {hit.query: hit for hit in reversed(opened.analyses["search"].hits)}.values()
    stated = f"mean stated weight {np.mean([hit.weight for hit in leading]):.3f}"
    yield Figure(f"{title} on the true branch", np.mean([hit.node == branch for hit in leading]), peer=stated)
    yield from shuffled(files, list(pieces.values())[:200], folder, species)


def pairs_in(path):
    """From hits.maf: a query's name and residues, and a species with the positions that they are aligned to."""
    for block in load_blocks(path):
        *rows, query = block.rows
        ours, residues = _positions(query)
        for row in rows:
            theirs, positions = _positions(row)
            yield query.name, residues[ours & theirs], row.species, positions[ours & theirs]


def _positions(row):
    held = np.frombuffer(row.letters, np.uint8) != GAP
    along = row.start + np.cumsum(held) - 1
    return held, along if row.strand > 0 else row.source_size - 1 - along


def blast(database, queries, folder, right):
    """Its processor time, and by piece and species, the best score and the bases that are rightly aligned."""
    seconds, found = 0.0, defaultdict(dict)
    for name in database.rows:
        subject, table = write_fasta(folder / "subject.fa", {name: database.sequence(name)}), folder / "blast.tsv"
        measure("makeblastdb", "-in", subject, "-dbtype", "nucl")
        fields = "6 qseqid qstart sstart send bitscore qseq sseq"
        command = ["blastn", "-task", "blastn", "-db", subject, "-query", queries, "-evalue", 0.01, "-outfmt", fields]
        seconds += measure(*command, "-out", table).processor_seconds
        for line in table.read_bytes().splitlines():
            piece, start, first, last, bits, *rows = line.split()
            ours, theirs = (np.frombuffer(row, np.uint8) != GAP for row in rows)
            residues = int(start) - 2 + np.cumsum(ours)
            positions = int(first) - 1 + (np.cumsum(theirs) - 1) * (1 if int(last) > int(first) else -1)
            score, bases = found[piece.decode()].get(name, (0.0, set()))
            bases |= right(piece.decode(), residues[ours & theirs], name, positions[ours & theirs])
            found[piece.decode()][name] = (max(score, float(bits)), bases)
    return seconds, found


def shuffled(files, sequences, folder, title):
    random = np.random.default_rng(5)
    mixed = {
        str(at): random.permutation(np.frombuffer(one.upper(), np.uint8)).tobytes() for at, one in enumerate(sequences)
    }
    search(files, write_fasta(folder / "shuffled.fa", mixed), folder / "shuffled", "--evalue", 10)
    values = np.array([float(line["evalue"]) for line in hit_table(folder / "shuffled")])
    for level in (1, 10):
        ratio = np.sum(values <= level) / (level * len(mixed))
        yield Figure(f"{title}, {len(mixed)} shuffled: hits at E ≤ {level} over those promised", ratio, "", 0.5, 2)


def rat_on_chromosome_22(folder):
    """Rat's rows are joined into queries wherever they follow each other in its own genome."""
    folder.mkdir()
    blocks, files = (
        load_blocks(REAL.with_name(f"{REAL.name}.maf")),
        (folder / "blocks.maf", REAL.with_name(f"{REAL.name}.nwk")),
    )
    write_maf(files[0], ((0.0, [row for row in block.rows if row.species != "rn3"]) for block in blocks))
    queries, truth, before = {}, [], None
    for block in blocks:
        rows = block.by_species()
        if rat := rows.get("rn3"):
            if before != (rat.name, rat.strand, rat.start):
                queries[f"rat{len(queries)}"] = b""
            name, before = f"rat{len(queries) - 1}", (rat.name, rat.strand, rat.start + rat.size)
            if "mm5" in rows:
                held, others = _positions(rat)[0], [_positions(row)[0] for row in block.rows if row is not rat]
                residues = (len(queries[name]) + np.cumsum(held) - 1)[held & np.any(others, axis=0)]
                truth.append((name, residues, block.rows[0].start, block.rows[0].start + block.rows[0].size))
            queries[name] += rat.letters.replace(b"-", b"")
    search(files, write_fasta(folder / "rat.fa", queries), folder / "out")
    hits = defaultdict(list)
    for hit in load_project(folder / "out" / "project.phylograft").analyses["search"].hits:
        hits[hit.query].append(hit)
    covered, there = 0, set()
    for name, residues, start, stop in truth:
        own = [hit for hit in hits[name] if not hit.reverse and hit.locus.start < stop and start < hit.locus.stop]
        within = [(residues >= hit.start) & (residues < hit.stop) for hit in own]
        covered += int(np.any(within, axis=0).sum())
        there |= {hit for hit, inside in zip(own, within) if inside.any()}
    total = sum(len(residues) for _, residues, _, _ in truth)
    yield Figure(f"chr22, rat: share of {total:,} aligned bases found at their locus", covered / total, at_least=0.95)
    tree = load_project(folder / "out" / "project.phylograft").reference.tree
    sure = [tree.names[tree.index_of[hit.node]] == "mm5" for hit in there if hit.entropy < 0.25]
    yield Figure(f"chr22, rat: share of {len(sure)} hits under 0.25 bits beside mouse", np.mean(sure), at_least=0.9)
    yield from shuffled(files, [one for one in queries.values() if len(one) >= 100][:200], folder, "chr22")


def scaling(folder):
    """Five species, and a sixth as one long query."""
    costs = {}
    for size in (1_000_000, 10_000_000):
        family = genomes(size).without("marmoset")
        files, rat = family.without("rat").write(folder / str(size)), family.sequence("rat")
        for length in (100_000, 1_000_000) if size == 1_000_000 else (100_000,):
            queries = write_fasta(folder / "query.fa", {"rat": rat[:length]})
            if length == 100_000:
                costs[size, "index"] = search(files, queries, folder / "out")
            costs[size, length] = search(files, queries, folder / "out")
    for work, large, small in (
        ("ten times the database, indexing too", (10_000_000, "index"), (1_000_000, "index")),
        ("ten times the database, with the index", (10_000_000, 100_000), (1_000_000, 100_000)),
        ("ten times the query", (1_000_000, 1_000_000), (1_000_000, 100_000)),
    ):
        times = costs[large].processor_seconds, costs[small].processor_seconds
        yield Figure(
            f"time for {work}", times[0] / times[1], "×", at_most=11, peer="{:.1f} s and {:.1f} s".format(*times)
        )
    yield Figure("memory for 10 Mb of five species", costs[10_000_000, "index"].megabytes, "MB", at_most=2000)
