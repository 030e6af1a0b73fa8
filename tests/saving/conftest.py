import pytest

import skode


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.skode"


@pytest.fixture
def reloaded(path):
    def through_a_file(model):
        skode.save(model, path)
        return skode.load(path)

    return through_a_file
