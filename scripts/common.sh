# Shared by the scripts in this folder. It changes to the top of the project.
# shellcheck shell=bash
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export PATH=$PATH:/usr/sbin:/sbin PYTHONPYCACHEPREFIX=$PWD/build/pycache
unset PYTHONDONTWRITEBYTECODE # or each of the many workers of pytest compiles every test

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Prints the packages for building and for each purpose given.
packages_for() {
    sed -n '/^Build-Depends:/,/^Standards/p' debian/control |
        sed '$d; s/^Build-Depends://; s/[(<,].*//; s/debhelper-compat/debhelper/; /dh-sequence/d' |
        if [[ $* == *test* ]]; then cat; else grep -v debhelper; fi
    local purpose
    for purpose in build "$@"; do
        sed -n "s/^$purpose //p" scripts/packages
    done
}

is_installed() {
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
}

# Installs what is missing. Root is needed only then.
install_packages() {
    local package missing=()
    for package in $(packages_for "$@"); do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing: ${missing[*]}"
    as_root apt-get update -qq
    # These are wanted for their programs alone, so their services must not start.
    for package in prometheus smcroute frr igmpproxy openvswitch-switch; do
        if [[ " ${missing[*]} " == *" $package "* && -d /run/systemd/system ]]; then
            as_root systemctl mask --quiet "$package.service"
            [[ $package != openvswitch-switch ]] ||
                as_root systemctl mask --quiet ovsdb-server.service ovs-vswitchd.service
        fi
    done
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# make_debian_root FOLDER [MMDEBSTRAP OPTION]...: a new root of this release, from its own mirror.
make_debian_root() {
    local sources
    for sources in /etc/apt/sources.list.d/*debian*.{sources,list} /etc/apt/sources.list; do
        [[ -f $sources ]] && break
    done
    as_root mmdebstrap --dpkgopt=force-unsafe-io "${@:2}" \
        "$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)" "$1" "$sources"
}

# Runs a command, and shows the end of its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || { echo "$output" | tail -n 60 >&2; return 1; }
}

# build NAME [MESON OPTION]...: builds in build/NAME.
build() {
    [[ -f build/$1/build.ninja ]] || quietly meson setup "build/$1" "${@:2}" || return
    quietly ninja -C "build/$1"
}

# The releases that today's programs must stay compatible with, as VERSION=COMMIT.
RELEASES=(0.1.0=6affa83 0.2.0=688b47d 0.3.0=73a2a1b)

# Builds the package of each release in build/released/VERSION, where `programs` then leads to its
# binaries. Without git history it does nothing.
build_released() {
    local release commit folder
    for release in "${RELEASES[@]}"; do
        commit=${release#*=} folder=build/released/${release%=*}
        git cat-file -e "$commit^{commit}" 2>/dev/null || continue
        [[ $(cat "$folder/built" 2>/dev/null) != "$commit" ]] || continue
        rm -rf "$folder"
        mkdir -p "$folder/source"
        git archive "$commit" | tar -x -C "$folder/source"
        (cd "$folder/source" &&
            DEB_BUILD_OPTIONS="nocheck noautodbgsym noopt nostrip parallel=$(nproc)" \
                quietly dpkg-buildpackage -b -us -uc)
        ln -sr "$folder"/source/obj-* "$folder/programs"
        echo "$commit" >"$folder/built"
    done
}

build_plain() {
    build plain -Dwerror=true
}

# One clang build has the sanitizers and the fuzzers, so that it also is the second type check.
build_sanitized() {
    CC=clang CFLAGS='-fno-sanitize-recover=all -fno-omit-frame-pointer' build sanitized \
        -Dwerror=true -Doptimization=1 -Db_sanitize=address,undefined -Db_lundef=false \
        -Dfuzzers=true
}
