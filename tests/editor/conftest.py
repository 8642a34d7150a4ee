import threading

import pytest

from seisproj.editor.server import Editor


@pytest.fixture
def serve():
    """Start the editor for a project, on a free port of the loopback address."""
    editors = []

    def start(project):
        editors.append(Editor(project))
        threading.Thread(target=editors[-1].serve, daemon=True).start()
        return editors[-1]

    yield start
    for editor in editors:
        editor.close()
