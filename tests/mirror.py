"""A loopback server that stands in for the home of FSDD or AN4."""

import io
import tarfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path


def archive_of(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=1) as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


@contextmanager
def serving(content, *, status=200, cut=None, tls=None):
    """Yields the address. `cut` drops the connection after that many bytes; `tls` is a context for https."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[:cut])

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/fsdd.tar.gz"
        finally:
            server.shutdown()


def fsdd_archive(corpus):
    files = {f"fsdd-1.0.10/recordings/{item.source.name}": item.content() for item in corpus.recordings}
    return archive_of(files | {"fsdd-1.0.10/README.md": b"about", "../../recordings/outside.txt": b"ignored"})


def an4_archive(corpus):
    root = Path(corpus.location)
    files = {
        f"an4-b567d13/{file.relative_to(root).as_posix()}": file.read_bytes()
        for file in root.rglob("*")
        if file.is_file()
    }
    strays = {
        "an4-b567d13/etc/an4_test.transcription.stray": b"?",
        "an4-b567d13/wav/../../x/y.wav": b"ignored",
    }
    return archive_of(files | strays)
