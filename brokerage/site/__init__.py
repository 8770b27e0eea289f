"""Settings, URLs, Celery, WSGI and the entry point: wiring only."""
