import asyncio
import socket

import pytest
from tornado import httpserver, testing, web, websocket

import robustlab as rl
from robustlab.cli import main
from robustlab.course import server
from robustlab.course.launcher import kernel_environment


def test_the_launcher_leaves_the_token_and_the_address_alone(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(
        "os.execve", lambda python, command, environment: started.append((command, environment))
    )
    monkeypatch.setattr("subprocess.call", lambda command, env: started.append((command, env)) or 0)
    monkeypatch.setattr("signal.signal", lambda *arguments: None)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROBUSTLAB_CORPUS", "speech")
    main(["lab", "class", "--", "--no-browser"])
    command, environment = started[0]
    assert [word.split("=")[0] for word in command[1:]] == [
        "-P",
        server.__file__,
        "--ServerApp.root_dir",
        "--LabApp.default_url",
        "--no-browser",
    ]
    assert "--LabApp.default_url=/lab/tree/tour.ipynb" in command
    assert environment["ROBUSTLAB_CORPUS"] == str(tmp_path.resolve() / "speech")


def test_the_servers_websockets_send_without_delay():
    class Reporting(websocket.WebSocketHandler):
        async def open(self, name):
            no_delay = self.ws_connection.stream.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
            await self.write_message(f"{name}: {bool(no_delay)}")

    async def report():
        listening, port = testing.bind_unused_port()
        serving = httpserver.HTTPServer(web.Application([("/(.*)", Reporting)]))
        serving.add_socket(listening)
        client = await websocket.websocket_connect(f"ws://127.0.0.1:{port}/kernel")
        message = await client.read_message()
        client.close()
        serving.stop()
        return message

    assert asyncio.run(report()) == "kernel: False"
    server.send_without_delay(Reporting)
    assert asyncio.run(report()) == "kernel: True"


@pytest.mark.parametrize("variable", ["ROBUSTLAB_CORPUS", "ROBUSTLAB_SENTENCES"])
def test_a_kernel_in_another_folder_gets_the_same_corpus(variable, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fsdd").mkdir()
    expected = {name: name for name in ("an4", "sentences", "builtin", "builtin-sentences")}
    expected |= {name: str(tmp_path.resolve() / name) for name in ("talks", "fsdd")}
    for given, location in expected.items():
        monkeypatch.setenv(variable, given)
        assert kernel_environment()[variable] == location


def test_the_variables_take_the_names_of_corpora(empty_cache, strings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROBUSTLAB_CORPUS", "sentences")
    assert rl.load_corpus().label == strings.label
    monkeypatch.setenv("ROBUSTLAB_SENTENCES", "an4")
    with pytest.raises(rl.RobustlabError, match="robustlab fetch an4"):
        rl.load_corpus()
