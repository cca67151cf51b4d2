import numpy as np
import pytest
from Bio.Seq import translate

from phylograft.engine.core.codons import CODONS, SENSE_CODONS, STANDARD_CODE, TRIPLETS, genetic_code
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.models.substitution import empirical_model


@pytest.mark.parametrize("number", [1, 2, 11])
def test_every_triplet_is_translated_as_biopython_does(number):
    letters = "".join(TRIPLETS)
    assert genetic_code(number).translate(letters.encode()).decode() == translate(letters, table=number)


def test_ambiguous_bases_are_translated_where_they_leave_no_doubt():
    assert STANDARD_CODE.translate(b"GCNaarAAN---AUGA-GTARGC") == b"AKX-MX*"


def test_a_missing_genetic_code_is_reported():
    with pytest.raises(PhylograftError, match="no genetic code number 7"):
        genetic_code(7)


def test_codons_are_encoded_three_letters_at_a_time():
    codes = CODONS.encode(b"aaaUUUTAAANA---")
    assert codes.tolist() == [0, 60, CODONS.unknown, CODONS.unknown, CODONS.gap]
    assert CODONS.decode(codes).tobytes() == b"AAATTTNNNNNN---"
    assert CODONS.decode(np.array([[0, 1], [2, 3]])).shape == (2, 6)


def test_the_codon_model_is_in_the_alphabets_order():
    exchange = empirical_model("ecm").exchange
    for codon, synonym in (("TTT", "TTC"), ("CAG", "CAA"), ("TGC", "TGT")):
        assert SENSE_CODONS[exchange[SENSE_CODONS.index(codon)].argmax()] == synonym
