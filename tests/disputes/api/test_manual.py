import json
import re
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

from django.utils import timezone

from ledger import handover
from ledger.models import Handover


def test_the_manuals_check_accepts_a_real_webhook_and_no_altered_or_stale_one(settled, settings):
    manual, example, received = (settings.PROJECT_DIR / "docs" / "api.md").read_text(), {}, []
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], example)

    class Platform(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append((self.headers["Tickcourt-Signature"], self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b'{"carried_out": true}')

    with HTTPServer(("127.0.0.1", 0), Platform) as server:
        settings.PLATFORM_WEBHOOK_URL = f"http://127.0.0.1:{server.server_port}/"
        settings.PLATFORM_WEBHOOK_SECRET = "made-up"
        Thread(target=server.handle_request, daemon=True).start()
        handover.deliver(Handover.objects.get().pk, now=timezone.now())

    (header, body), is_genuine, long_ago = received[0], example["is_genuine"], int(time.time()) - 400
    assert Handover.objects.get().state == "confirmed"
    assert is_genuine(header, body, "made-up")
    assert not is_genuine(header, body.replace(b"620", b"920"), "made-up")
    assert not is_genuine(f"t={long_ago},v1={handover.signature(body, long_ago, 'made-up')}", body, "made-up")
    assert [name for name in json.loads(body) if f"`{name}`" not in manual] == []
