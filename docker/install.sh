#!/usr/bin/env bash
# Turns a bare Debian root into one with dropmpi in /usr/local/bin. Both container recipes run it.
export CARGO_HOME=/opt/cargo
source "$(dirname "$0")/../scripts/setup.sh"
cargo install --locked --path . --root /usr/local
rm -rf target $CARGO_HOME/registry /var/lib/apt/lists/*
