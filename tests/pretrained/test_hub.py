"""Fetching models. A small server on loopback stands in for the hub where a test needs it to misbehave."""

import hashlib
import os
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from breaksmooth.pretrained.conversions import converted
from support import MINI, cli, run

TALK = MINI / "test/storm.opus"
WEIGHTS = bytes(range(256)) * 12_000
FETCH = """
from breaksmooth.errors import BreaksmoothError
from breaksmooth.pretrained.hub import ModelSource, model_folder
import sys
try:
    print(model_folder(ModelSource(sys.argv[1], "models.encoder", "accurate"), ["weights"]))
except BreaksmoothError as error:
    sys.exit(str(error))
"""


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.requests.append(self.command)
        known = self.path.startswith("/maker/model/")
        self.send_response(200 if known else 404)
        self.send_header("Content-Length", str(len(WEIGHTS) * known))
        self.send_header("X-Repo-Commit", "a" * 40)
        self.send_header("ETag", hashlib.sha256(WEIGHTS).hexdigest())
        self.end_headers()
        return known

    def do_GET(self):
        if self.do_HEAD():
            # Slowly, so that other jobs arrive while the file is half there.
            for at in range(0, len(WEIGHTS), 500_000):
                self.wfile.write(WEIGHTS[at : at + 500_000])
                time.sleep(0.1)

    def log_message(self, *_):
        pass


def cache_in(folder, port):
    folders = {"HF_HOME": folder, "HF_HUB_CACHE": folder / "hub", "HF_ASSETS_CACHE": folder / "assets"}
    network = {"HF_ENDPOINT": f"http://127.0.0.1:{port}", "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    return {name: str(value) for name, value in folders.items()} | network | {"HF_HUB_DISABLE_TELEMETRY": "1"}


@pytest.fixture
def hub():
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.requests = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def dead_port():
    """Ours, and not listening."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_jobs_that_start_together_get_a_whole_file_and_later_ones_need_no_network(hub, tmp_path):
    environment = cache_in(tmp_path, hub.server_port)
    with ThreadPoolExecutor(4) as pool:
        jobs = list(pool.map(lambda _: run(sys.executable, "-c", FETCH, "maker/model", env=environment), range(4)))
    assert all(Path(job.stdout.strip(), "weights").read_bytes() == WEIGHTS for job in jobs)
    assert any(f"downloading maker/model (3 MB) from huggingface.co to {tmp_path}/hub" in job.stderr for job in jobs)
    hub.requests.clear()
    assert run(sys.executable, "-c", FETCH, "maker/model", env=environment).stderr == ""
    assert hub.requests == []


def test_an_unknown_model_is_not_blamed_on_the_network(hub, tmp_path):
    said = run(sys.executable, "-c", FETCH, "maker/other", env=cache_in(tmp_path, hub.server_port), status=1).stderr
    assert "maker/other: no such folder, and huggingface.co has no such model" in said


@pytest.mark.parametrize(("offline", "cause"), [("1", "HF_HUB_OFFLINE is set"), ("0", "cannot be reached")])
def test_without_a_network_one_line_names_the_cause_and_the_fix(offline, cause, dead_port, tmp_path):
    environment = cache_in(tmp_path / "cache", dead_port) | {"HF_HUB_OFFLINE": offline}
    said = cli("segment", TALK, "--preset=accurate", "--out", tmp_path / "out", env=environment, status=1).stderr
    assert said.count("\n") == 1
    assert all(words in said for words in ("openai/whisper-base", cause, "breaksmooth fetch", f"{tmp_path}/cache"))
    assert not (tmp_path / "out").exists()
    assert cli("segment", TALK, env=environment).stdout


def test_a_fetched_cache_serves_a_batch_on_a_node_without_a_network(dead_port, tmp_path):
    from huggingface_hub import constants

    assert "openai/whisper-base is ready" in cli("fetch").stderr
    name = "models--openai--whisper-base"
    (tmp_path / "cache/hub").mkdir(parents=True)
    (tmp_path / "cache/hub" / name).symlink_to(Path(constants.HF_HUB_CACHE, name))
    talks = [TALK, MINI / "test/maps.opus"]
    environment = cache_in(tmp_path / "cache", dead_port)
    cli("segment", *talks, "--preset=accurate", "--out=jobs", "--nj=2", cwd=tmp_path, env=environment)
    cli("segment", *talks, "--preset=accurate", "--out=threads", "--threads=3", "--device=auto", cwd=tmp_path)
    assert (tmp_path / "jobs/segments").read_text() == (tmp_path / "threads/segments").read_text()
    assert len(os.listdir(tmp_path / "cache/assets/breaksmooth")) == 1


@pytest.fixture
def assets(tmp_path, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_ASSETS_CACHE", str(tmp_path))
    return tmp_path / "breaksmooth"


def slowly(folder):
    for name in "ab":
        (folder / name).write_text("whole")
        time.sleep(0.05)


def test_conversions_at_once_are_each_whole_and_a_damaged_one_is_made_again(assets):
    with ThreadPoolExecutor(6) as pool:
        texts = pool.map(lambda _: (converted("model", slowly, "accurate") / "b").read_text(), range(6))
    assert set(texts) == {"whole"}
    assert converted("model", pytest.fail, "accurate") == assets / "model"
    (assets / "model/a").write_text("who")
    assert converted("model", slowly, "accurate") == assets / "model"
    assert (assets / "model/a").read_text() == "whole"


def test_a_cache_that_cannot_be_written_still_gives_a_conversion(assets):
    assets.write_text("a file where the folder should be")
    assert (converted("model", slowly, "accurate") / "b").read_text() == "whole"
