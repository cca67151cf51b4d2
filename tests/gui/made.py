"""Small inputs whose right answers can be seen by eye."""

import json

# Columns 5-7 were lost in b, columns 11-12 were gained in c, and d stops after column 16.
ROWS = {
    "a": "ATGGCGTACC--TTGAAGACCGTTCAGGATTAACGCTGAATCCGATCGTTAGCAAGTGGCATACTG",
    "b": "ATGG---ACC--TTGAAGACCGTTCAGGATTAACGCTGAATCCGATCGTTAGCAAGTGGCATACTG",
    "c": "ATGGCGTACTGGTTGAAGACAGTTCAGGCTTAACGCTCAATCCGATCGTAAGCAAGTGGCTTACTG",
    "d": "ATGGCGTACT--TTGA--------------------------------------------------",
}
TREE = "((a:0.05,b:0.05)ab:0.05,(c:0.05,d:0.05)cd:0.05);"
READS = {"near_a": "CCTTGAAGACCGTTCAGGATTAACGCTGAATCCGATCG", "near_c": "ACTGGTTGAAGACAGTTCAGGCTTAACGCTCAATCCGATCGTAAGC"}
JPLACE = json.dumps(
    {
        "version": 3,
        "tree": "((a:0.1{0},b:0.1{1}):0.1{2},(c:0.1{3},d:0.1{4}):0.1{5}){6};",
        "fields": ["like_weight_ratio", "edge_num", "likelihood", "distal_length", "pendant_length"],
        "placements": [{"n": ["read"], "p": [[0.75, 3, -10, 0.05, 0.1], [0.25, 5, -11, 0.05, 0.1]]}],
    }
)


def fasta(rows):
    return "".join(f">{name}\n{row}\n" for name, row in rows.items())


def written(folder, **texts):
    """The paths, in the order given."""
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in texts]


def small_family(folder):
    return written(folder, family=fasta(ROWS), tree=TREE, reads=fasta(READS))
