import pytest

from app.readers.tables import ReadOptions, read_table


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file and read it, with options as they would be typed."""

    def read(content, *matches, **typed):
        path = tmp_path / "runs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, ReadOptions.from_typed(typed, matches))

    return read
