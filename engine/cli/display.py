"""Finds out whether Qt can start, and on which display, before Qt is asked: its own answer is to abort."""

import ctypes
import os
import shutil
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from phylograft.engine.core.errors import PhylograftError

_WITHOUT_SCREEN = ("offscreen", "minimal")

# Each library's package on Debian and Ubuntu, and on Arch. Fedora's and SUSE's installers take the library's name.
_ALWAYS = {
    "libEGL.so.1": ("libegl1", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd"),
    "libX11.so.6": ("libx11-6", "libx11"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libfreetype.so.6": ("libfreetype6", "freetype2"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_BY_PLATFORM = {
    "xcb": {
        "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
        "libxcb.so.1": ("libxcb1", "libxcb"),
        "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
        "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
        "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
        "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
        "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
        "libxcb-render.so.0": ("libxcb-render0", "libxcb"),
        "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
        "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
        "libxcb-shm.so.0": ("libxcb-shm0", "libxcb"),
        "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
        "libxcb-util.so.1": ("libxcb-util1", "xcb-util"),
        "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
        "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
        "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    },
    "wayland": {
        "libwayland-client.so.0": ("libwayland-client0", "wayland"),
        "libwayland-cursor.so.0": ("libwayland-cursor0", "wayland"),
    },
}


class NoWindow(PhylograftError):
    """There is no display, or Qt lacks what it needs to use one."""


def gui_module(name: str, on_screen: bool) -> ModuleType:
    """A module of `phylograft.gui`, with Qt set to start. The engine itself never imports one."""
    os.environ["QT_QPA_PLATFORM"] = _screen_platform() if on_screen else _hidden_platform()
    if not os.environ["QT_QPA_PLATFORM"]:
        del os.environ["QT_QPA_PLATFORM"]
    try:
        import_module("PySide6.QtWidgets")
    except ImportError as error:
        _require(_ALWAYS)
        raise NoWindow(f"Qt cannot be loaded: {error}.", remedy="Reinstall PySide6-Essentials.") from error
    return import_module(f"phylograft.gui.{name}")


def _hidden_platform() -> str:
    return "" if sys.platform == "win32" else "offscreen"  # on Windows the offscreen platform finds no fonts


def _screen_platform() -> str:
    asked = os.environ.get("QT_QPA_PLATFORM", "")
    if asked.partition(":")[0] in _WITHOUT_SCREEN:
        raise NoWindow(f"There is no display: QT_QPA_PLATFORM is {asked}.", remedy="Unset it to open the window.")
    if sys.platform in ("win32", "darwin") or (asked and not asked.startswith(tuple(_BY_PLATFORM))):
        return asked
    offered = [name for name, is_there in (("wayland", _has_wayland()), ("xcb", _has_x11())) if is_there]
    if not offered:
        where = f"The display {os.environ['DISPLAY']} does not answer." if os.environ.get("DISPLAY") else ""
        remedy = "Use a desktop, or `ssh -X`. Without one, `phylograft extend` and `phylograft render` do the work."
        raise NoWindow(where or "There is no display.", remedy=remedy)
    offered.sort(key=lambda name: not asked.startswith(name))
    usable = [name for name in offered if _plugin_loads(name)]
    if not usable:
        _require(_ALWAYS | _BY_PLATFORM[offered[-1]])
    return ";".join(usable or offered)


def _has_wayland() -> bool:
    name = os.environ.get("WAYLAND_DISPLAY")
    return name is not None and Path(os.environ.get("XDG_RUNTIME_DIR", ""), name).is_socket()


def _has_x11() -> bool:
    if not os.environ.get("DISPLAY"):
        return False
    xcb = _load("libxcb.so.1")
    if xcb is None:
        return True  # and the library is named as missing
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # It stays open: a server whose last client leaves starts afresh, and turns Qt away meanwhile.
    return not xcb.xcb_connection_has_error(connection)


def _plugin_loads(platform: str) -> bool:
    spec = find_spec("PySide6")
    folders = spec.submodule_search_locations or [] if spec else []
    plugins = [path for folder in folders for path in Path(folder).glob(f"Qt/plugins/platforms/libq{platform}*.so")]
    return any(_load(str(path)) for path in plugins)


def _load(library: str) -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(library)
    except OSError:
        return None


def _require(libraries: dict[str, tuple[str, str]]) -> None:
    if sys.platform.startswith("linux") and (missing := [name for name in libraries if not _load(name)]):
        problem = f"Qt needs system libraries that are missing: {', '.join(missing)}."
        raise NoWindow(problem, remedy=f"Install them with:\n  {_install_command(libraries, missing)}")


def _install_command(libraries: dict[str, tuple[str, str]], missing: list[str]) -> str:
    for installer in ("dnf", "zypper"):
        if shutil.which(installer):
            return f"sudo {installer} install " + " ".join(f"'{name}()(64bit)'" for name in missing)
    is_arch = bool(shutil.which("pacman")) and not shutil.which("apt-get")
    packages = " ".join(dict.fromkeys(libraries[name][is_arch] for name in missing))
    return f"sudo pacman -S {packages}" if is_arch else f"sudo apt-get install {packages}"
