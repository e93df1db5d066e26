"""HTTP by hand, for clients that idle, stall or leave."""

import socket
import subprocess
from urllib.parse import urlsplit

from tests.support.servers import find_program


def connect(url, *, receive_buffer=None):
    address = urlsplit(url)
    client = socket.socket()
    if receive_buffer:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    client.settimeout(60)
    client.connect((address.hostname, address.port))
    return client


def ask(url, path, headers="", **options):
    """Send a GET, and return the connection with the answer unread."""
    client = connect(url, **options)
    client.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n".encode())
    return client


def status_of(client):
    return int(client.recv(12, socket.MSG_WAITALL)[9:])


def read_until(client, wanted):
    received = b""
    while wanted not in received:
        piece = client.recv(65536)
        assert piece, f"closed after {received!r}"
        received += piece
    return received


def is_closed(client):
    """Read to the end; False if it does not come."""
    try:
        while client.recv(65536):
            pass
    except ConnectionResetError:
        pass
    except TimeoutError:
        return False
    return True


def self_signed(folder, names="IP:127.0.0.1"):
    """Write cert.pem and key.pem, and return their paths."""
    command = [find_program("openssl"), "req", "-x509", "-newkey", "ec", "-nodes", "-subj", "/CN=a"]
    command += ["-pkeyopt", "ec_paramgen_curve:prime256v1", "-addext", f"subjectAltName={names}"]
    command += ["-keyout", "key.pem", "-out", "cert.pem"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "cert.pem", folder / "key.pem"
