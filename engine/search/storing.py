"""A database's index on disk: plain arrays in a zip, whose checksums keep a damaged one from the kernels."""

import hashlib
import json
import os
import time
import zipfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from phylograft.engine.core.errors import Notice
from phylograft.engine.core.files import atomic_write
from phylograft.engine.core.tree import Tree
from phylograft.engine.kernels.search_seeds import MISSING, Words
from phylograft.engine.models.fitting import Fit
from phylograft.engine.models.indels import IndelModel
from phylograft.engine.models.substitution import SubstitutionModel
from phylograft.engine.search.database import Database
from phylograft.engine.search.layout import Layout
from phylograft.engine.search.statistics import Gumbel

SUFFIX = ".phylograft-index"
_FIRST_MEMBER = "phylograft_index"
_KEEP_SECONDS = 60 * 24 * 3600  # for an index in the cache that is not used


def cached_index(*identity: object) -> Path:
    """Where the index of the database with this IDENTITY is kept, unless the user names a place."""
    folder = Path(os.environ.get("PHYLOGRAFT_CACHE") or user_cache_path("phylograft", appauthor=False)) / "indexes"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        for old in folder.glob(f"*{SUFFIX}"):
            if time.time() - old.stat().st_mtime > _KEEP_SECONDS:
                old.unlink()
    return folder / (hashlib.sha256(ascii(identity).encode()).hexdigest()[:20] + SUFFIX)


def is_index(path: Path) -> bool:
    """By its first bytes, so that a damaged index is still told as one."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(64)[30:].startswith(_FIRST_MEMBER.encode())
    return False


def save_index(database: Database, key: str, path: Path) -> None:
    """KEY stands for all that it was made from."""
    layout, model, words = database.layout, database.fit.model, database.words
    about = {
        "key": key,
        "species": layout.species,
        "contigs": layout.contigs,
        "trees": [tree and _tree_fields(tree) for tree in (database.tree, database.given_tree)],
        "model": [model.name, model.exchange.tolist(), model.frequencies.tolist(), model.shape],
        "scale": database.fit.scale,
        "indels": {name: float(value) for name, value in asdict(database.indels).items()},
        "span": words.span,
        "gumbel": database.gumbel,
        "notices": [asdict(notice) for notice in database.notices],
    }
    arrays: dict[str, Any] = {_FIRST_MEMBER: np.frombuffer(json.dumps(about).encode(), np.uint8)}
    arrays |= {name: getattr(layout, name) for name in ("letters", "stretches", "blocks", "lines")}
    arrays |= {name: getattr(database, name) for name in ("row_of_node", "codes", "class_rates", "classes")}
    with atomic_write(path) as file:
        np.savez(file, **arrays, pieces=words.pieces, start=words.start, positions=words.positions)


def load_index(path: Path, key: str) -> Database | None:
    """None if there is none, if it is damaged, or if it was made from anything else."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            about = json.loads(arrays[_FIRST_MEMBER].tobytes())
            database = _database(about, arrays) if about["key"] == key else None
    except (OSError, ValueError, LookupError, TypeError, EOFError, NotImplementedError, zipfile.BadZipFile):
        return None
    with suppress(OSError):
        path.touch()
    return database if database and _is_sound(database) else None


def _database(about: dict[str, Any], arrays: Any) -> Database:
    tables = (arrays[name] for name in ("letters", "stretches", "blocks", "lines"))
    tree, given = (fields and Tree.from_parents(*fields) for fields in about["trees"])
    name, exchange, frequencies, shape = about["model"]
    return Database(
        Layout(tuple(about["species"]), *tables, tuple(about["contigs"])),  # type: ignore[call-arg]
        tree,
        given,
        arrays["row_of_node"],
        Fit(SubstitutionModel(name, np.array(exchange), np.array(frequencies), shape), about["scale"]),
        IndelModel(**about["indels"]),
        arrays["codes"],
        arrays["class_rates"],
        arrays["classes"],
        Words(arrays["pieces"], about["span"], arrays["start"], arrays["positions"]),
        Gumbel(*about["gumbel"]),
        tuple(Notice(**fields) for fields in about["notices"]),
    )


def _tree_fields(tree: Tree) -> list[Any]:
    annotations = [dict(fields) for fields in tree.annotations]
    return [tree.parent.tolist(), tree.length.tolist(), tree.labels, annotations, tree.ids.tolist()]


def _is_sound(database: Database) -> bool:
    """Kernels check no bounds."""
    codes, words, layout = database.codes, database.words, database.layout
    return bool(
        codes.shape == (len(layout.species) + 1, layout.width)
        and codes.max() == MISSING == codes[:, [0, -1]].min()
        and database.row_of_node.max() < len(layout.species)
        and database.classes.shape == (layout.width,)
        and database.classes.max() < len(database.class_rates)
        and words.pieces[:, 1].sum() + 2 == len(words.start)
        and words.start.max() == len(words.positions)
        and words.positions.max(initial=0) < codes.size - 1
    )
