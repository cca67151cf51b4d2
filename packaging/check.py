"""Tries a package as a user would get it: outside the checkout, read-only, and with no display.

python packaging/check.py wheel     builds the sdist, and from it the wheel; borrows this Python's libraries
python packaging/check.py fresh     the same, with every dependency installed anew
python packaging/check.py git       installs the last commit from a file:// URL, with its dependencies
python packaging/check.py bundle    tries dist/phylograft, as `make bundle` left it; with a DISPLAY, its window too
"""

import os
import re
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
PARTS = ("engine", "gui", "resources")
MANIFEST = "family\treference\ttree\tqueries\tguided\ndemo\treference.fasta\ttree.nhx\treads.fastq\tyes\n"


def run(*command: object, folder: Path, **variables: str) -> str:
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "PYTHONPATH")
    environment = {name: value for name, value in os.environ.items() if name not in unset} | variables
    environment |= {"PHYLOGRAFT_CONFIG": str(folder / "config"), "PHYLOGRAFT_STATE": str(folder / "state")}
    words = list(map(str, command))
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, errors="replace")
    require(done.returncode == 0, f"{' '.join(words)} failed:\n{done.stdout[-2000:]}{done.stderr[-4000:]}")
    return done.stdout


def require(holds: object, otherwise: str) -> None:
    if not holds:
        sys.exit(f"Error: {otherwise}")


def pip(python: object, *words: object, folder: Path) -> None:
    run(sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check", *words, folder=folder)


def built_wheel(folder: Path) -> Path:
    """From a copy, since setuptools would also pack what an earlier build left in the checkout."""
    source = folder / "source"
    for name in (*PARTS, "docs", "packaging", "tests"):
        shutil.copytree(CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "MANIFEST.in", "Makefile", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, source)
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source, folder=folder)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (path for part in PARTS for path in (source / part).rglob("*") if path.is_file())
    own = {f"phylograft/{path.relative_to(source).as_posix()}" for path in files if path.suffix != ".pyc"}
    require(packed == own, f"the wheel lacks {sorted(own - packed)}, and should not have {sorted(packed - own)}")
    return wheel


def installed(kind: str, folder: Path) -> tuple[Path, Path]:
    """The folder that holds the install, and its program."""
    home = folder / "a place"
    if kind == "bundle":
        require((CHECKOUT / "dist/phylograft").is_dir(), "there is no bundle; run `make bundle`")
        shutil.copytree(CHECKOUT / "dist/phylograft", home, symlinks=True)
        return home, home / "phylograft"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    python = Path(paths["scripts"], "python.exe" if os.name == "nt" else "python")
    package = f"git+{CHECKOUT.as_uri()}" if kind == "git" else built_wheel(folder)
    pip(python, "install", "--no-compile", *["--no-deps"] * (kind == "wheel"), package, folder=folder)
    if kind == "wheel":  # a folder that is named in a .pth file has its own ignored, and so the editable install
        Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    where = run(python, "-B", "-c", "import phylograft.engine as it; print(it.__file__)", folder=folder).strip()
    require(home.resolve() in Path(where).resolve().parents, f"the engine came from {where}")
    return home, python.with_stem("phylograft")


def contents(folder: Path) -> dict[Path, int]:
    return {path: path.lstat().st_mtime_ns for path in (folder, *folder.rglob("*"))}


def as_a_user() -> list[str]:
    """Words before a command that make root heed permissions."""
    if hasattr(os, "geteuid") and os.geteuid() == 0 and shutil.which("setpriv"):
        return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    return []


def try_out(home: Path, program: Path, folder: Path) -> None:
    before = contents(home)
    for path in before:
        if not path.is_symlink():
            path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    start, demo = [*as_a_user(), program], folder / "phylograft-demo"

    run(*start, "demo", folder=folder)
    require((demo / "window.png").stat().st_size > 20_000, "the picture of the window is blank")
    log = run(*start, "demo", "--out", "again", folder=folder, NUMBA_DEBUG_CACHE="1")
    require("data loaded" in log and "data saved" not in log, f"the second start compiled:\n{log[-2000:]}")
    (demo / "input/manifest.tsv").write_text(MANIFEST, encoding="utf-8")
    run(*start, "batch", demo / "input/manifest.tsv", "--out", "batch", folder=folder)
    texts = ((place / "alignment.fasta").read_bytes() for place in (demo, folder / "again", folder / "batch/demo"))
    results = [re.sub(rb" .*", b"", text) for text in texts]  # reads that come from a file have descriptions
    require(len(set(results)) == 1, "the demo and the batch gave different alignments")
    run(*start, "report", demo / "project.phylograft", "--out", "report.html", folder=folder)
    require("batch" in run(*start, "--help", folder=folder), "the help lists no commands")
    written = [path for path, changed in contents(home).items() if before.get(path) != changed]
    require(not written, f"it wrote in its own install: {written[:5]}")


def try_window(program: Path, folder: Path) -> None:
    variables = {"PHYLOGRAFT_CONFIG": str(folder / "config"), "PHYLOGRAFT_STATE": str(folder / "state")}
    with subprocess.Popen([program, "demo"], cwd=folder, env=os.environ | variables) as window:
        try:
            find = ["xdotool", "search", "--all", "--onlyvisible", "--pid", str(window.pid), "--name", "^Demo"]
            deadline = time.monotonic() + 120
            while subprocess.run(find, capture_output=True).returncode:
                require(window.poll() is None and time.monotonic() < deadline, "the window did not open")
                time.sleep(0.5)
        finally:
            window.kill()


def main(kind: str) -> None:
    with tempfile.TemporaryDirectory(prefix="phylograft-check-") as name:
        home, program = installed(kind, Path(name))
        try_out(home, program, Path(name))
        has_display = kind != "wheel" and os.environ.get("DISPLAY") and shutil.which("xdotool")
        if has_display:
            try_window(program, Path(name))
    print(f"The package works ({kind}, Python {sys.version.split()[0]}, {'with' if has_display else 'no'} display).")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["fresh"], ["git"], ["bundle"]):
        sys.exit(__doc__)
    main(sys.argv[1])
