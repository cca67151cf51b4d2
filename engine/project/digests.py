"""Checksums of what a project must keep: the reference's homologies, and the queries' letters."""

from collections.abc import Iterable
from hashlib import sha256

import numpy as np

from phylograft.engine.core.alphabet import GAP, GAP_LETTERS
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference

_ONE_GAP_SIGN = bytes.maketrans(GAP_LETTERS, bytes([GAP]) * len(GAP_LETTERS))


def reference_digest(reference: Reference) -> str:
    """Of names and rows. Columns of gaps alone, and which sign a gap has, do not count."""
    alignment = reference.alignment
    letters = np.frombuffer(alignment.letters.tobytes().translate(_ONE_GAP_SIGN), np.uint8)
    letters = letters.reshape(alignment.letters.shape)
    used = (letters != GAP).any(axis=0)
    digest = sha256("\n".join(alignment.names).encode(errors="replace"))
    digest.update(letters.reshape(-1).data if used.all() else letters.compress(used, axis=1).tobytes())
    return digest.hexdigest()


def queries_digest(queries: Iterable[Query]) -> str:
    return sha256(b"\n".join([query.letters for query in queries])).hexdigest()
