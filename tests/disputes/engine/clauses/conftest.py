import pytest


@pytest.fixture(autouse=True)
def data_dir():
    """The engine writes no files, and a folder for each of these many tests would take longer than they do."""
