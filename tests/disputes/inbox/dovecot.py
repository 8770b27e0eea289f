"""A private Dovecot on loopback, with its own settings, certificate and folder."""

import grp
import ipaddress
import os
import pwd
import shutil
import socket
import ssl
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from imap_tools import MailBox

PROGRAM = shutil.which("dovecot", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
PASSWORD = 'made-up/p@ss"word'
SETTINGS = """
base_dir = {folder}/run
state_dir = {folder}/state
log_path = {folder}/log
protocols = imap
listen = 127.0.0.1
default_login_user = {login_user}
default_internal_user = {user}
default_internal_group = {group}
first_valid_uid = 1
auth_failure_delay = 0
ssl = required
ssl_cert = <{folder}/certificate.pem
ssl_key = <{folder}/key.pem
mail_location = maildir:~/mail
passdb {{
  driver = passwd-file
  args = {folder}/users
}}
userdb {{
  driver = static
  args = uid={user} gid={group} home={folder}/homes/%u
}}
service anvil {{
  chroot =
  unix_listener anvil-auth-penalty {{
    mode = 0
  }}
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = {plain_port}
  }}
  inet_listener imaps {{
    port = {port}
  }}
}}
"""
USERS = 50


def is_installed():
    """Version 2.4 reads other settings."""
    if not (PROGRAM and Path("/usr/lib/dovecot/imap").exists()):
        return False
    return subprocess.run([PROGRAM, "--version"], capture_output=True, text=True).stdout.startswith("2.3")


class Dovecot:
    def __init__(self, folder):
        self.folder, self.certificate = folder, folder / "certificate.pem"
        self.users = (f"desk{number}" for number in range(USERS))
        with ExitStack() as stack:
            listeners = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2)]
            self.port, self.plain_port = (each.getsockname()[1] for each in listeners)

    def open(self, user):
        context = ssl.create_default_context(cafile=self.certificate)
        return MailBox("127.0.0.1", self.port, timeout=20, ssl_context=context).login(user, PASSWORD)


@contextmanager
def running():
    # Not under pytest's folder, which Dovecot's own users may not enter.
    with tempfile.TemporaryDirectory(prefix="dovecot-") as name:
        server = Dovecot(Path(name))
        _set_up(server)
        process = subprocess.Popen([PROGRAM, "-F", "-c", server.folder / "dovecot.conf"], umask=0o022)
        try:
            _wait_for(server, process)
            yield server
        finally:
            process.terminate()
            process.wait(30)


def _set_up(server):
    folder, is_root = server.folder, os.geteuid() == 0
    owner = pwd.getpwnam("dovecot") if is_root else pwd.getpwuid(os.geteuid())
    names = {"user": owner.pw_name, "group": grp.getgrgid(owner.pw_gid).gr_name}
    names["login_user"] = "dovenull" if is_root else owner.pw_name
    folder.chmod(0o755)
    (folder / "homes").mkdir()
    (folder / "users").write_text("".join(f"desk{number}:{{PLAIN}}{PASSWORD}\n" for number in range(USERS)))
    for each in ("homes", "users"):
        os.chown(folder / each, owner.pw_uid, owner.pw_gid)
    (folder / "dovecot.conf").write_text(SETTINGS.format(**vars(server), **names))

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name.from_rfc4514_string("CN=Made-up mail server")
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    server.certificate.write_bytes(certificate.public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )


def _wait_for(server, process):
    for _ in range(300):
        assert process.poll() is None, "Dovecot did not start"
        try:
            socket.create_connection(("127.0.0.1", server.port)).close()
        except ConnectionRefusedError:
            time.sleep(0.1)
        else:
            return
    raise TimeoutError("Dovecot does not listen")
