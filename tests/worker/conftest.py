from collections import deque
from contextlib import closing

import pytest

from tests.harness import RedisServer
from worker.store import Store


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture
def redis(server):
    server.client.flushall()
    return server.client


@pytest.fixture
def messages():
    """The turns that the store has announced, oldest first."""
    return deque()


@pytest.fixture
def store(server, redis, messages):
    def announce(turn, _queue):
        messages.append(turn)
        return True

    with closing(Store(server.url, announce)) as opened:
        yield opened
