#!/usr/bin/env bash
# Installs whatever dropmpi needs and this Debian or Ubuntu machine lacks. The other scripts source it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

install_packages() {
    local missing=() package elevate=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu, so these are taken to be present: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    ((EUID == 0)) || elevate=(sudo)
    "${elevate[@]}" apt-get update -qq
    "${elevate[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# A virtual environment in a folder, with the packages of a list.
make_python() {
    cmp -s "$2" "$1/requirements.txt" && "$1/bin/python" -c '' && return
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
    python3 -m venv "$1"
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check --requirement "$2"
    cp "$2" "$1/requirements.txt"
}

is_recent() {
    printf '%s\n' "$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)" "$1" | sort -CV
}

has_recent_rust() {
    is_recent "$(cargo --version 2>/dev/null | cut -d' ' -f2)"
}

# OpenBLAS replaces the reference BLAS under PETSc's factorisations.
install_packages build-essential pkg-config clang libclang-dev python3 openmpi-bin libopenmpi-dev \
    libpetsc-real-dev libhdf5-openmpi-dev libopenblas0-serial hdf5-tools

has_recent_rust || PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
# Debian keeps a recent Rust for its browsers. It would displace another packaged one.
if ! command -v cargo >/dev/null && ! command -v rustup >/dev/null; then
    install_packages ca-certificates
    if is_recent "$(apt-cache show --no-all-versions cargo-web 2>/dev/null | sed -n 's/^Version: //p')"; then
        install_packages cargo-web rustfmt-web rust-web-clippy
    fi
fi
if ! has_recent_rust; then
    if ! command -v rustup >/dev/null; then
        install_packages curl ca-certificates
        curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path --default-toolchain none
    fi
    rustup toolchain install stable
    export RUSTUP_TOOLCHAIN=stable
fi

# With a serial HDF5 installed as well, Debian may point `pkg-config hdf5` at that one.
if [[ -z ${HDF5_DIR:-} ]] && parallel_hdf5=$(pkg-config --variable=pcfiledir hdf5-openmpi 2>/dev/null); then
    mkdir -p target/pkgconfig
    ln -sf "$parallel_hdf5/hdf5-openmpi.pc" target/pkgconfig/hdf5.pc
    if [[ $(pkg-config --libs hdf5) != *openmpi* ]]; then
        export PKG_CONFIG_PATH="$PWD/target/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
    fi
fi

if ((EUID == 0)); then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi
