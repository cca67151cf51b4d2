"""The files that the manual's examples name, nearly all made from one small simulated family."""

import gzip
import shutil

from phylograft.engine.cli.main import main
from phylograft.engine.core.codons import STANDARD_CODE
from phylograft.engine.formats.newick import format_newick
from tests.engine.search.genomes import genomes

TREE = (
    "(((((Human:.02,Chimp:.02):.06,(mouse:.06,Fox:.05):.02):.04,(Opossum:.06,Wallaby:.06):.06):.03,Platypus:.15):.03,"
    "Gallus_gallus:.18);"
)
DEMO = ["demo", "--out", "demo"]
COPIES = {
    "ref.fa": "family.fasta reference.fasta trusted.fa trusted.fasta guide.fa aligned.fasta",
    "ref.nwk": "family.nwk trusted.nwk species.nwk one.nwk other.nwk unrooted.nwk",
    "reads.fq": "reads.fastq fox.fq R1.fq",
    "out/project.phylograft": "family.phylograft june.phylograft july.phylograft curated.phylograft",
    "out/placements.jplace": "sample.jplace sample1.jplace sample2.jplace",
}
_OTHER_STRAND = bytes.maketrans(b"ACGT", b"TGCA")


def fasta(sequences):
    return b"".join(b">%s\n%s\n" % (name.encode(), letters) for name, letters in sequences.items())


def fastq(sequences):
    return b"".join(b"@%s\n%s\n+\n%s\n" % (name.encode(), one, b"I" * len(one)) for name, one in sequences.items())


def lay_desk(folder):
    """FOLDER must be the working directory."""
    family = genomes(360, TREE)
    known, fox = family.without("Fox"), family.sequence("Fox")
    starts = {f"read_{number}": 14 * number for number in range(12)} | {"adapter_1": 0}
    reads = {name: fox[start : start + 90] for name, start in starts.items()}
    mates = {name: fox[start + 60 : start + 150].translate(_OTHER_STRAND)[::-1] for name, start in starts.items()}
    maf, _ = known.write(folder)
    newick = format_newick(known.tree)
    files = {
        "ref.fa": fasta({name: row.tobytes() for name, row in known.rows.items()}),
        "ref.nwk": newick.encode(),
        "tagged.nhx": newick.replace(";", "[&&NHX:TID=fox];").encode(),
        "family.fa": fasta({name: known.sequence(name) for name in known.rows}),
        "genes.fa": fasta({name: known.sequence(name)[:150] for name in known.rows}),
        "reads.fq": fastq(reads),
        "reads.fa": fasta(reads),
        "R2.fq": fastq(mates),
        "more.fq": fastq({"more_1": fox[-100:]}),
        "more.fa": fasta({"more_2": fox[-120:]}),
        "contigs.fa": fasta({"contig": fox}),
        "proteins.fa": fasta({"protein": STANDARD_CODE.translate(fox[:300]).replace(b"*", b"X")}),
        "blocks.maf.gz": gzip.compress(maf.read_bytes()),
        "manifest.tsv": b"family\treference\ttree\tqueries\nopsin\tref.fa\tref.nwk\treads.fq\n",
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    for words in (
        " ".join(DEMO),
        "extend --reference ref.fa --tree ref.nwk --queries reads.fq --out out",
        "convert ref.fa --out family.sto",
    ):
        assert main(words.split()) == 0
    for source, names in COPIES.items():
        for name in names.split():
            shutil.copy(source, name)
