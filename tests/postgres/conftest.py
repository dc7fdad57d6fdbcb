"""These tests bring their own PostgreSQL, whichever engine the rest of the run is on."""
import pytest

from harness.postgres import Cluster

MASTER_KEY = "a master key that every node of a test shares"


@pytest.fixture(scope="session")
def cluster():
    with Cluster(shared_preload_libraries="pg_stat_statements",
                 **{"pg_stat_statements.track_planning": "on"}) as shared:
        yield shared


@pytest.fixture
def database(cluster):
    url = cluster.new_database()
    yield url
    cluster.drop_database(url)


@pytest.fixture
def own_cluster():
    """A server that the test may stop or hang."""
    with Cluster() as own:
        yield own


@pytest.fixture
def new_node(new_installation):
    """Makes an installation on a database URL, with a data folder of its own."""
    def make(url, **settings):
        return new_installation(**{"DATABASE_URL": url, "MASTER_KEY": MASTER_KEY,
                                   "WEBHOOK_ALLOW": "127.0.0.1", **settings})
    return make


@pytest.fixture
def node(database, new_node):
    return new_node(database)


@pytest.fixture
def nodes(database, new_node):
    return [new_node(database).start() for _ in range(2)]
