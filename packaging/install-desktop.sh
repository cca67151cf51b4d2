#!/bin/sh
# Puts Phylograft in this user's menu of applications, and has it open .phylograft files.
# Usage: install-desktop.sh [PROGRAM | --remove]
# PROGRAM is by default the phylograft beside this script, as in the bundle, or else the one on the PATH.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/phylograft.desktop
type=$data/mime/packages/phylograft.xml
icon=$data/icons/hicolor/scalable/apps/phylograft.svg

if [ "${1:-}" = --remove ]; then
  rm -f "$entry" "$type" "$icon"
  echo "Phylograft is no longer in the menu of applications."
else
  program=${1:-$(command -v "$here/phylograft" || command -v phylograft || true)}
  if [ ! -f "$program" ] || [ ! -x "$program" ]; then
    echo "Error: phylograft was not found. Give its path: $0 .venv/bin/phylograft" >&2
    exit 2
  fi
  program=$(cd "$(dirname "$program")" && pwd)/$(basename "$program")
  # An entry escapes twice: once inside the quotes, and once as a string.
  escaped=$(printf %s "$program" | sed -e 's/["`$\\]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
  picture=$here/phylograft.svg
  [ -f "$picture" ] || picture=$here/../resources/icons/phylograft.svg

  mkdir -p "${entry%/*}" "${type%/*}" "${icon%/*}"
  { grep -v '^Exec=' "$here/phylograft.desktop"; printf 'Exec="%s" open %%F\n' "$escaped"; } >"$entry"
  cat "$here/phylograft-mime.xml" >"$type"
  cat "$picture" >"$icon"
  echo "Phylograft is in the menu of applications, and opens .phylograft files."
fi

update-mime-database "$data/mime" >/dev/null 2>&1 || true
update-desktop-database "$data/applications" >/dev/null 2>&1 || true
