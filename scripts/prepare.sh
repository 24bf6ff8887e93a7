#!/bin/sh
# Builds the package. npm runs this before it packs it, and when it installs it from a git URL.
set -eu
cd "$(dirname "$0")/.."
# For a global install, npm passes that on to its own set-up of the checkout, which then gets none of the build tools.
unset npm_config_global npm_config_prefix npm_config_install_links
[ -d node_modules/esbuild ] || npm ci --include=dev --ignore-scripts --no-audit --no-fund
npm run --silent build --workspace cli
