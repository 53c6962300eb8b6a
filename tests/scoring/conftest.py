import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as results.csv, and give its path."""

    def save(content):
        path = tmp_path / "results.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
