"""Fontconfig reads its set-up once, so each test runs in a process that has only DejaVu Sans, which has no Chinese."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from django.conf import settings

from disputes.letters import fonts


@pytest.fixture
def with_few_fonts(tmp_path):
    shutil.copy(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), tmp_path)
    config = tmp_path / "fonts.conf"
    config.write_text(f"<fontconfig><dir>{tmp_path}</dir><cachedir>{tmp_path}/cache</cachedir></fontconfig>")

    def run(*arguments):
        variables = os.environ | {"FONTCONFIG_FILE": str(config), "DATABASE_URL": ""}
        variables = {name: value for name, value in variables.items() if not name.startswith("PYTEST_")}
        command = [sys.executable, *arguments]
        return subprocess.run(command, env=variables, cwd=settings.PROJECT_DIR, capture_output=True, text=True)

    return run


def test_the_deployment_check_names_the_scripts_and_their_packages(with_few_fonts):
    said = with_few_fonts("manage.py", "check", "--deploy").stderr
    assert "Thai, Chinese" in said and "Cyrillic" not in said
    assert "Install fonts-noto-cjk and fonts-noto-core" in said


def test_the_desk_is_told_before_and_after_a_letter_with_boxes(with_few_fonts):
    done = with_few_fonts("-m", "pytest", "-q", "-p", "no:cacheprovider", str(Path(__file__).with_name("few_fonts.py")))
    assert done.returncode == 0 and "2 passed" in done.stdout, done.stdout


def test_each_script_has_its_package():
    assert [fonts.packages_for(each) for each in "王ｱ김ก😡\ue000"] == [
        *[["fonts-noto-cjk"]] * 3,
        ["fonts-noto-core"],
        ["fonts-noto-color-emoji"],
        [],
    ]
