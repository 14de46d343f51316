import pytest

from tests.problems.loading import problem, written


@pytest.fixture
def read(tmp_path):
    """Loads content as `network.file`, under a name that tells nothing of its format."""

    def read(content, sections=None, **network):
        return problem({"file": written(tmp_path / "net", content), **network}, **(sections or {}))

    return read
