"""Running the command as a user would, and editing the files it reads."""

import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

from typer.testing import CliRunner

from scenarium.cli.main import app
from scenarium.tasks.ingestion.overrides import as_overrides


def flags(overrides):
    return [word for override in as_overrides(overrides) for word in ("--set", override)]


def command(*words):
    """In this process, which spares each test the imports. An uncaught exception fails the test."""
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def command_line(*words):
    return [sys.executable, "-m", "scenarium", *map(str, words)]


def in_new_process(*words, **environment):
    return subprocess.run(
        command_line(*words), env=os.environ | environment, capture_output=True, text=True, timeout=300
    )


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return result


def answers(url):
    try:
        with urllib.request.urlopen(url, timeout=5):
            return True
    except OSError:
        return False


@contextmanager
def background(words, log, cwd=None, **environment):
    with log.open("w") as output:
        process = subprocess.Popen(words, env=os.environ | environment, stdout=output, stderr=output, cwd=cwd)
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def write_config(folder, text):
    path = folder / "config.toml"
    path.write_text(f'name = "test"\ncurrency = "EUR"\n{text}')
    return path
