import os
import shutil
import subprocess
from configparser import ConfigParser
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "packaging" / "install-desktop.sh"


@pytest.mark.skipif(not shutil.which("sh"), reason="desktop entries are for systems that have a shell")
def test_the_entry_the_icon_and_the_file_type_are_installed_and_removed(tmp_path):
    def install(word):
        return subprocess.run(["sh", SCRIPT, word], env={**os.environ, "XDG_DATA_HOME": str(data)}).returncode

    data, program = tmp_path / "data", tmp_path / "100% $mine"
    assert install(program) == 2
    program.touch(0o755)
    assert install(program) == 0
    parser = ConfigParser(interpolation=None)
    parser.read(data / "applications/phylograft.desktop")
    entry = parser["Desktop Entry"]
    assert entry["Exec"] == f'"{tmp_path}/100%% \\\\$mine" open %F'
    assert (data / f"icons/hicolor/scalable/apps/{entry['Icon']}.svg").read_text().startswith("<svg")
    if shutil.which("update-mime-database"):
        assert f"{entry['MimeType'].rstrip(';')}:*.phylograft" in (data / "mime/globs").read_text()
    assert install("--remove") == 0
    assert not list(data.rglob("*phylograft*"))
