"""`make docs` uses a Quarto on the path, else installs one, else says how to get one."""

import shutil

import pytest

from tools import quarto


@pytest.fixture
def put_on_path(tmp_path, monkeypatch):
    """Empty the path, and give a function that puts a shell script on it."""
    monkeypatch.setattr(quarto, "ENVIRONMENT", tmp_path / "environment")
    mkdir = shutil.which("mkdir")
    monkeypatch.setenv("PATH", str(tmp_path))

    def put(name, status=0):
        script = f'echo "$@" >> "{tmp_path}/calls"\n{mkdir} "{quarto.ENVIRONMENT}"\nexit {status}'
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return put


def test_a_quarto_on_the_path_is_used(put_on_path):
    put_on_path("quarto")
    put_on_path("micromamba")
    quarto.ensure_quarto()
    assert quarto.launcher() == [] and not quarto.ENVIRONMENT.exists()


@pytest.mark.parametrize("installer", ["micromamba", "conda"])
def test_otherwise_it_is_installed_once(installer, put_on_path, tmp_path):
    put_on_path(installer)
    assert quarto.launcher() is None
    quarto.ensure_quarto()
    quarto.ensure_quarto()
    (call,) = (tmp_path / "calls").read_text().splitlines()
    assert call.startswith("create") and "--override-channels --channel conda-forge" in call
    assert quarto.launcher()[:2] == [installer, "run"] and quarto.launcher()[-1] == str(quarto.ENVIRONMENT)


def test_a_failed_installation_is_not_taken_for_quarto(put_on_path):
    put_on_path("micromamba", status=1)
    with pytest.raises(SystemExit, match="could not install"):
        quarto.ensure_quarto()
    assert quarto.launcher() is None


def test_with_no_installer_the_message_says_how_to_get_quarto(put_on_path):
    with pytest.raises(SystemExit, match=r"quarto\.org.*\n.*micromamba or conda"):
        quarto.ensure_quarto()
