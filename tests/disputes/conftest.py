import pytest


@pytest.fixture
def scene(db, tmp_path, make_user, request):
    """A broker with account 5001 (`scene.account`, `scene.user`) and EURUSD. See scene.py."""
    from tests.disputes.scene import Scene

    marker = request.node.get_closest_marker("mail")
    return Scene(tmp_path, make_user, sends_mail=marker is None or marker.kwargs["sent"])


@pytest.fixture
def complaint(scene):
    """In review, and recommended for a credit of 620.00 USD on ticket 101."""
    scene.spike()
    return scene.lodge()


@pytest.fixture
def settled(scene, complaint, officer):
    """The same, approved by `officer`, posted, and with its letters issued."""
    return scene.decide(complaint, officer)
