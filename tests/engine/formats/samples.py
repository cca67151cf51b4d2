"""One small family, written out in every format as its usual programs write it."""

import json

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.reading import read_source
from phylograft.engine.formats.source import source_from_bytes

ROWS = {
    "human": "ACGTACGTAC--GTTAGCAT",
    "chimp": "ACGTACGTACTTGTTAGCAT",
    "mouse": "ACCTACGAAC--GTTAGGAT",
    "shrew": "ACCTTCGAAC--GT-AGGAT",
}
NEWICK = "((human:0.1,chimp:0.2):0.05,(mouse:0.3,shrew:0.4):0.15);"


def _each(pattern, separator=""):
    return separator.join(pattern.format(n=n, r=r, a=r[:10], b=r[10:]) for n, r in ROWS.items())


def _clade(name, length):
    return f"<clade><name>{name}</name><branch_length>{length}</branch_length></clade>\n"


ALIGNMENTS = {
    "fasta": _each(">{n}\n{a}\n{b}\n"),
    "phylip": "4 20\n" + _each("{n} {r}\n"),
    "phylip-interleaved": " 4 20\n" + _each("{n}     {a}\n") + "\n" + _each("{b}\n"),
    "phylip-sequential": "4 20\n" + _each("{n}     {a}\n{b}\n"),
    "clustal": "CLUSTAL W (1.83) multiple sequence alignment\n\n"
    + _each("{n}   {a} 10\n")
    + "        ** * ** **\n\n"
    + _each("{n}   {b}\n"),
    "msf": "PileUp\n\n family.msf  MSF: 20  Type: N  Check: 0 ..\n\n"
    + _each(" Name: {n} Len: 20\n")
    + "\n//\n\n      1       10\n"
    + _each("{n} {a}\n")
    + "\n"
    + _each("{n} {b}\n"),
    "stockholm": f"# STOCKHOLM 1.0\n#=GF NH {NEWICK}\n\n" + _each("{n} {a}\n") + "\n" + _each("{n} {b}\n") + "//\n",
    "nexus": "#NEXUS\nbegin data;\ndimensions ntax=4 nchar=20;\nformat datatype=dna gap=-;\nmatrix\n"
    + _each("{n} {r}\n")
    + f";\nend;\nbegin trees;\ntree one = {NEWICK}\nend;\n",
    "emf": "##FORMAT (compara)\n"
    + _each("SEQ {n} 1 100 120 1\n")
    + "DATA\n"
    + "".join("".join(column) + "\n" for column in zip(*ROWS.values()))
    + "//\n",
    "hsaml": "<ms_alignment>\n<newick>((s1:0.1,s2:0.2):0.05,(s3:0.3,s4:0.4):0.15);</newick>\n<nodes>\n"
    + "".join(
        f'<leaf id="s{number}" name="{name}">\n<sequence>\n{row}\n</sequence>\n</leaf>\n'
        for number, (name, row) in enumerate(ROWS.items(), 1)
    )
    + "</nodes>\n</ms_alignment>\n",
}
TREES = {
    "newick": NEWICK + "\n",
    "nhx": "((human:0.1,chimp:0.2):0.05[&&NHX:TID=apes],\n(mouse:0.3,shrew:0.4):0.15);\n",
    "nexus-trees": "#NEXUS\nbegin trees;\ntranslate\n1 human,\n2 chimp,\n3 mouse,\n4 shrew;\n"
    "tree one = [&R] ((1:0.1,2:0.2):0.05,(3:0.3,4:0.4):0.15);\nend;\n",
    "phyloxml": '<?xml version="1.0" encoding="UTF-8"?>\n<phyloxml xmlns="http://www.phyloxml.org">\n'
    '<phylogeny rooted="true"><clade>\n<clade branch_length="0.05">\n'
    + (_clade("human", 0.1) + _clade("chimp", 0.2) + '</clade>\n<clade branch_length="0.15">\n')
    + (_clade("mouse", 0.3) + _clade("shrew", 0.4) + "</clade>\n</clade></phylogeny>\n</phyloxml>\n"),
    "jplace": json.dumps(
        {
            "tree": "((human:0.1{0},chimp:0.2{1}):0.05{2},(mouse:0.3{3},shrew:0.4{4}):0.15{5}){6};",
            "fields": ["distal_length", "edge_num", "like_weight_ratio", "likelihood", "pendant_length"],
            "placements": [{"p": [[0.1, 3, 0.25, -11, 0.02], [0.3, 4, 0.75, -10, 0.01]], "n": ["read"]}],
            "version": 3,
        },
        indent=1,
    ),
}
READS = {
    "fastq": "@human first\nACGTACGTAC\n+\nIIIII55555\n@chimp\nGTTAGCAT\n+chimp\n@+IIII##\n",
    "genbank": "LOCUS       human   20 bp DNA\nDEFINITION  A gene,\n            partial.\nORIGIN\n"
    "        1 acgtacgtac gttagcatgg\n//\n",
}
EVERYTHING = ALIGNMENTS | TREES | READS


def read(data):
    return read_source(source_from_bytes(data.encode() if isinstance(data, str) else data, "given.txt"))


def rows_of(contents, which=0):
    sequences = contents.alignments[which]
    return {name: row.decode() for name, row in zip(sequences.names, sequences.rows, strict=True)}


def meaning(contents):
    """All that was read, as plain values."""
    return (
        [(part.names, part.rows, part.descriptions, part.qualities) for part in contents.alignments],
        [format_newick(given.tree) for given in contents.trees],
        contents.placements,
    )


def told(holder):
    """The notices of a project or of a file's contents, as one text."""
    return "\n".join(map(str, getattr(holder, "source", holder).notices))


def refusal(function, *arguments):
    """The message of the error that must come."""
    try:
        function(*arguments)
    except PhylograftError as error:
        assert error.remedy
        return str(error)
    raise AssertionError("it was accepted")


def written(folder, *texts):
    """Each text as a file whose name tells nothing."""
    paths = [folder / f"file {number}" for number in range(len(texts))]
    for path, text in zip(paths, texts):
        path.write_text(text, "utf-8")
    return paths
