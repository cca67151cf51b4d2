"""The demo as a project."""

from pathlib import Path

from phylograft.engine.core.files import make_folder, write_text
from phylograft.engine.core.query import Query
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.outputs import write_tagged_tree
from phylograft.engine.project.state import Project
from phylograft.engine.simulation.demo import demo_project_parts


def demo_project() -> Project:
    """Not yet extended. Its run is guided: most reads have a tag, and those of one sample have none."""
    reference, queries = demo_project_parts()
    return Project(reference, {query.id: query for query in queries}, settings=ExtendSettings(guided=True))


def write_demo_inputs(project: Project, folder: Path) -> None:
    """As files that any command can be tried on: reference.fasta, tree.nhx and reads.fastq."""
    make_folder(folder)
    alignment = project.reference.alignment
    rows = (f">{name}\n{alignment.row(row).decode()}\n" for row, name in enumerate(alignment.names))
    write_text(folder / "reference.fasta", "".join(rows))
    write_tagged_tree(project, folder / "tree.nhx")
    write_text(folder / "reads.fastq", "".join(map(_fastq_record, project.queries.values())))


def _fastq_record(query: Query) -> str:
    header = f"{query.name} TID={query.tag}" if query.tag else query.name
    return f"@{header}\n{query.letters.decode()}\n+\n{''.join(chr(33 + score) for score in query.qualities)}\n"
