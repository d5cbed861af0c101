"""`compare edit` as a process on loopback: its address, its guards, and its refusals."""

import http.client
import json
import queue
import re
import signal
import socket
import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest
from click.testing import CliRunner

from ppmso.compare.cli import cli
from ppmso.compare.editor.edits import Move
from ppmso.compare.editor.session import Session

MOVE = {"revision": 1, "edit": {"action": "move", "task": 0, "start": 2, "work": 3}}


def request(address, path="", body=None, **headers):
    """The status, the content and the headers of the server's answer."""
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=300)
    if not path.startswith("/"):
        path = parts.path + path
    if isinstance(body, dict):
        body = json.dumps(body)
    try:
        connection.request("POST" if body else "GET", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers
    finally:
        connection.close()


def state(address):
    _, content, _ = request(address, "api/state")
    return json.loads(content)


@pytest.mark.slow
def test_only_its_own_page_is_answered(launch, folder):
    process, address = launch("valley", "plan.csv")
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", address)
    port = urlsplit(address).port
    sockets = psutil.Process(process.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]

    def status(*arguments, **headers):
        return request(address, *arguments, **headers)[0]

    for path in ("/", "/api/state", "/static/main.js", f"/{'a' * 32}/api/state", "/%ff%00/"):
        assert status(path) == 403
    assert status("/api/edit", MOVE) == 403
    for host in (f"plans.example:{port}", "127.0.0.1", f"127.0.0.1:{port}.example"):
        assert status("api/state", Host=host) == status("api/edit", MOVE, Host=host) == 403
    for origin in ("https://plans.example", "null", f"http://127.0.0.1:{port + 1}"):
        assert status("api/edit", MOVE, Origin=origin) == 403
    for path in ("static/../session.py", "static/..%2Fsession.py", "static/%2e%2e"):
        assert status(path) == 404
    for body in ("{", '{"revision": 1, "edit": {"action": "delete"}}', b"\xff"):
        assert status("api/edit", body) == 400
    for files in ([5], [-1], [], ["../elsewhere.csv"]):
        assert status("api/save", {"revision": 1, "files": files}) == 400
    assert state(address)["plan"]["changes"] == []

    assert status(Host=f"localhost:{port}") == 200
    assert status("api/edit", MOVE, Origin=f"http://127.0.0.1:{port}") == 200
    assert status("api/edit", MOVE) == 409
    assert status("api/save", {"revision": 2, "files": [0]}) == 200
    assert "default-src 'none'" in request(address)[2]["Content-Security-Policy"]
    assert {path.name for path in folder.iterdir()} == {"valley", "plan.csv", "valley-edited"}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
def test_with_no_schedule_it_solves_once_and_ctrl_c_ends_it(launch):
    process, address = launch("valley", "--out", "new.xlsx", "--time-limit", "600")
    while state(address)["plan"] is None:
        time.sleep(0.2)
    solved = state(address)["plan"]
    assert solved["assessment"]["score"]["gap"] == "0%"
    process.send_signal(signal.SIGINT)
    assert process.wait() == 0
    assert process.stdout.read() == ""

    _, later = launch("valley", "--out", "new.xlsx")
    assert urlsplit(later).path != urlsplit(address).path
    assert state(later)["plan"] == solved


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("valey", "Did you mean 'valley'"),
        ("valley none.csv", "none.csv"),
        ("valley --out plan.pdf", "give a folder, or a file that ends in .csv"),
        ("valley --out valley/units.csv", "would overwrite the case itself"),
        ("valley --out plan.csv/deeper", "cannot write"),
        ("valley --time-limit nan", "--time-limit must be"),
        ("valley --objective lolle", "lolle"),
        ("valley --port 70000", "70000 is not in the range"),
    ],
)
def test_bad_input_is_refused_before_any_address(folder, line, message):
    result = CliRunner().invoke(cli, ["edit", *line.split()], catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert {path.name for path in folder.iterdir()} == {"valley", "plan.csv"}


def test_a_busy_port_is_refused(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = CliRunner().invoke(cli, ["edit", "valley", "--port", str(port)])
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"cannot listen on port {port}: it is in use" in result.stderr


def test_fresh_sets_the_edits_aside_and_the_browser_gets_the_address(folder, monkeypatch):
    changes, advice, opened = [], [], queue.SimpleQueue()

    def move_once(session, _guard, _listener):
        state = session.state()
        advice.append(session.layout()["resuming"])
        changes.append(len(state["plan"]["changes"]))
        session.edit(state["revision"], Move(task=0, start=2, work=3))

    monkeypatch.setattr(Session, "begin", lambda _: None)
    monkeypatch.setattr("ppmso.compare.editor.server.serve", move_once)
    monkeypatch.setattr("webbrowser.open", lambda address: opened.put(address) or True)
    for options in (["--no-browser"], ["--no-browser"], ["--fresh"]):
        result = CliRunner().invoke(cli, ["edit", "valley", "plan.csv", *options])
    assert changes == [0, 1, 0]
    assert "run the same command without --fresh." in result.stderr
    assert advice == ["the same command"] * 2 + ["the same command without --fresh"]
    assert len(list((folder / "valley-edited").glob("previous-*"))) == 1
    assert opened.get(timeout=300) == result.stdout.strip()


def test_another_objective_scores_the_same_edits(folder, monkeypatch):
    seen = []

    def move_and_look(session, _guard, _listener):
        state = session.state()
        seen.append((session.layout()["objective"], len(state["plan"]["changes"])))
        session.edit(state["revision"], Move(task=0, start=2, work=3))

    monkeypatch.setattr(Session, "begin", lambda _: None)
    monkeypatch.setattr("ppmso.compare.editor.server.serve", move_and_look)
    for options in ([], ["--objective", "min_reserve"]):
        CliRunner().invoke(cli, ["edit", "valley", "plan.csv", "--no-browser", *options])
    assert [(name.split()[0], changes) for name, changes in seen] == [("sum", 0), ("smallest", 1)]
