# PyInstaller's recipe for a folder that runs without Python: `make bundle`.
import shutil
import sys
from importlib.metadata import requires
from importlib.resources import files
from pathlib import Path

from packaging.requirements import Requirement
from PyInstaller.utils.hooks import collect_data_files, copy_metadata
from PySide6.QtGui import QImageReader

from phylograft.engine.core.version import VERSION

HERE = Path(SPECPATH)
ICON = Path(files("phylograft.resources") / "icons" / "phylograft.svg")
PARTS = {part: Path(files(f"phylograft.{part}")) for part in ("engine", "gui", "resources")}
if PARTS["engine"].parent.name != "phylograft":
    sys.exit("PyInstaller cannot follow an editable install. Run `make bundle`, which installs the wheel.")

# Commands, features, formats and analyses are imported by name.
modules = [
    ".".join(("phylograft", part, *path.relative_to(folder).with_suffix("").parts)).removesuffix(".__init__")
    for part, folder in PARTS.items()
    for path in folder.rglob("*.py")
]
data = collect_data_files("phylograft.resources") + [(PARTS["engine"] / "__init__.pyi", "phylograft/engine")]
data += collect_data_files("Bio.Align") + copy_metadata("phylograft")
for need in map(Requirement, requires("phylograft")):  # for their licences
    if need.marker is None:
        data += copy_metadata(need.name)

# Only scripts and clusters need ete3 and Dask, and both have a Python of their own.
UNUSED = ["ete3", "dask", "distributed", "tkinter", "matplotlib", "scipy", "IPython", "pytest", "hypothesis", "mypy"]
analysis = Analysis(
    [str(HERE / "launcher.py")],
    hiddenimports=[*modules, "bz2", "gzip", "lzma"],
    datas=data,
    excludes=[*UNUSED, "pyqtgraph.examples", "pyqtgraph.opengl"],
    module_collection_mode={"phylograft.engine.kernels": "pyz+py"},  # compiled code is found by their text
)
code = PYZ(analysis.pure)


def icon_file():
    """Windows and macOS keep the icon in the program, each in its own format."""
    ending = {"win32": "ico", "darwin": "icns"}.get(sys.platform)
    if ending:
        reader, path = QImageReader(str(ICON)), str(Path(workpath, f"phylograft.{ending}"))
        reader.setScaledSize(reader.size() * 4)
        return path if reader.read().save(path) else None
    return None


def program(name, console):
    return EXE(code, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon_file(), upx=False)


# On Windows and macOS, a program is either for the terminal or for the desktop.
programs = [program("phylograft", console=True)]
if sys.platform in ("win32", "darwin"):
    programs.append(program("phylograft-window", console=False))
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="phylograft", upx=False)

beside = [HERE.parent / "LICENSE"]
if sys.platform == "darwin":
    document = {"CFBundleTypeName": "Phylograft project", "CFBundleTypeExtensions": ["phylograft"]}
    about = {"CFBundleExecutable": "phylograft-window", "CFBundleDocumentTypes": [document]}
    BUNDLE(folder, name="Phylograft.app", icon=icon_file(), version=VERSION, info_plist=about)
elif sys.platform != "win32":
    beside += [ICON, HERE / "phylograft.desktop", HERE / "phylograft-mime.xml", HERE / "install-desktop.sh"]
for path in beside:
    shutil.copy(path, Path(DISTPATH, "phylograft"))
