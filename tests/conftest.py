import pytest

from programs import MINE


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, apart from a user's estimator file."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path


@pytest.fixture(scope="session")
def inline():
    """An executor that needs no process to start."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as executor:
        yield executor
