import pytest

from phylograft.engine.core.jobs import finish
from phylograft.engine.project.databases import open_database
from tests.engine.search.genomes import shared_database


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    return shared_database(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="session")
def database(case):
    return finish(open_database(case.blocks, case.tree, index_path=case.index))
