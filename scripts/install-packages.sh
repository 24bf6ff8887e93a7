#!/bin/sh
# Installs the npm packages, unless they were installed after the lockfile last changed.
set -eu
cd "$(dirname "$0")/.."
installed=node_modules/.package-lock.json
if [ ! -f "$installed" ] || [ -n "$(find package-lock.json -newer "$installed")" ]; then
  npm ci --include=dev --ignore-scripts --no-audit --no-fund
fi
