import pytest

from skode import read_table


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        data = content if isinstance(content, bytes) else content.encode()
        (path := tmp_path / "table.txt").write_bytes(data)
        return read_table(path, **options)

    return read
