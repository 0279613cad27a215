"""Installed away from the checkout, as users have it."""

import shutil
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest

from tests.support import captures
from tests.support.boards import ScriptedBoard
from tests.support.processes import free_port

ROOT = Path(__file__).parents[2]
UV = [sys.executable, "-m", "uv", "--quiet"]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def wheel(folder):
    run(*UV, "build", "--python", sys.executable, "--out-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the working tree, so that the test sees uncommitted changes too."""
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
        run("git", *command.split(), cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_daemon_publishes_a_serial_board(source, tmp_path, daemon, mqtt, replay_pty):
    venv = tmp_path / "venv"
    run(*UV, "venv", "--python", sys.executable, venv)
    run(*UV, "pip", "install", "--python", venv, source(tmp_path / "source"), cwd=tmp_path)
    program = venv / "bin" / "jbd-bms"
    if captures.FOLDER.is_dir():
        replies, volts = captures.replies("classic", "sp04s034-uart-basic", "sp04s034-uart-cells"), 15.6
    else:
        replies, volts = lambda request: [ScriptedBoard().reply_to(request)], 13.2
    port = free_port()
    daemon({"name": "Van", "link": replay_pty(replies).path}, program=[program], web={"port": port})
    assert mqtt.wait("jbd/van/state")["voltage"] == volts
    with closing(HTTPConnection("127.0.0.1", port)) as client:
        client.request("GET", "/static/app.js")
        assert client.getresponse().status == 200

    without_extra = subprocess.run([program, "demo"], capture_output=True, text=True, cwd=tmp_path)
    assert (without_extra.returncode, "pip install '.[demo]'" in without_extra.stderr) == (2, True)


USERS_TESTS = """
import sys

def test_the_plugin_has_loaded_nothing(request):
    assert "pytest_aiojbd" in sys.modules
    assert not {"aiojbd", "jbd_bridge", "asyncio"} & set(sys.modules)
    assert request.fixturenames == ["request"]

def test_the_fixture_needs_no_other_plugin(jbd_simulator):
    import subprocess

    link = jbd_simulator(soc=42).serve_tcp()
    command = [sys.executable, "-m", "jbd_bridge", "read", "--json", link]
    assert '"soc": 42' in subprocess.run(command, capture_output=True, text=True).stdout
"""


def test_the_installed_test_kit_needs_no_pytest_and_its_fixture_costs_nothing(tmp_path):
    venv = tmp_path / "venv"
    python = venv / "bin" / "python"
    run(*UV, "venv", "--python", sys.executable, venv)
    run(*UV, "pip", "install", "--python", venv, wheel(tmp_path / "source"), cwd=tmp_path)
    program = "import aiojbd.testing, importlib.util; print(importlib.util.find_spec('pytest'))"
    assert run(python, "-c", program, cwd=tmp_path) == "None\n"

    run(*UV, "pip", "install", "--python", venv, f"pytest=={pytest.__version__}", cwd=tmp_path)
    (tmp_path / "test_mine.py").write_text(USERS_TESTS)
    assert "2 passed" in run(python, "-m", "pytest", "-W", "error", "test_mine.py", cwd=tmp_path)
    # pytest warns of the packages of a plugin's wheel that were imported before it started.
    program = "import aiojbd, pytest; pytest.main(['-W', 'error', '-k', 'no_other', 'test_mine.py'])"
    assert "1 passed" in run(python, "-c", program, cwd=tmp_path)


def test_every_dependency_has_a_wheel_for_a_raspberry_pi(tmp_path):
    platform = ("--python-platform", "aarch64-manylinux_2_36", "--python-version", "3.11", "--only-binary", ":all:")
    pins = run(*UV[:-1], "pip", "compile", *platform, "--extra", "can", ROOT / "pyproject.toml", cwd=tmp_path)
    assert "pydantic-core==" in pins
