# shellcheck shell=bash disable=SC2154
# Installs the programs that the checks need. .ci/run reads this file, and sets $scratch.

readonly NEWEST_GO=go1.27.3
readonly OLDEST_GO=1.24
readonly AZURITE=3.35.0
readonly FAKE_GCS_SERVER=v1.56.1
readonly SEMVER_CHECKS=0.51.0
readonly RUST_FOR_OTHER_SYSTEMS=1.96

# Prints the package of each COMMAND=PACKAGE whose command is missing. A bare name stands for both.
missing_packages() {
    local pair
    for pair; do
        type -P "${pair%%=*}" >/dev/null || echo "${pair##*=}"
    done
}

install_from_debian() {
    local missing
    mapfile -t missing < <(missing_packages redis-server tshark jq time openssl shellcheck xxd \
        nginx=nginx-light rg=ripgrep javac=default-jdk-headless tmux tcpdump tcpflow nutcracker \
        faketime qemu-aarch64=qemu-user aarch64-linux-gnu-gcc=gcc-aarch64-linux-gnu \
        script=bsdutils chromium promtool=prometheus)
    # The compiler for Arm only recommends its C library.
    [[ -f /usr/aarch64-linux-gnu/include/stdio.h ]] || missing+=(libc6-dev-arm64-cross)
    ((${#missing[@]})) || return 0
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
}

# Links only the command, so that the package's own redis-server or openssl hides no other.
install_from_conda_forge() {
    local name=$1 package=$2
    type -P "$name" >/dev/null && return 0
    micromamba create --quiet --yes --prefix "$scratch/$package" --channel conda-forge "$package"
    mkdir -p "$scratch/bin"
    ln -s "$scratch/$package/bin/$name" "$scratch/bin/"
}

install_go() {
    [[ -z ${CACHESCOPE_TEST_GO:-} ]] || return 0
    micromamba create --quiet --yes --prefix "$scratch/go" --channel conda-forge "go-nocgo=$OLDEST_GO"
    CACHESCOPE_TEST_GO=$(GOTOOLCHAIN=$NEWEST_GO go env GOROOT)/bin/go:$scratch/go/bin/go
    export CACHESCOPE_TEST_GO
}

install_cloud_emulators() {
    mkdir -p "$scratch/bin"
    if ! type -P azurite-blob >/dev/null; then
        if ! type -P npm >/dev/null; then
            install_from_conda_forge node nodejs
            ln -s "$scratch/nodejs/bin/npm" "$scratch/bin/"
        fi
        npm install --silent --prefix "$scratch/azurite" "azurite@$AZURITE"
        ln -s "$scratch/azurite/node_modules/.bin/azurite-blob" "$scratch/bin/"
    fi
    type -P fake-gcs-server >/dev/null && return 0
    # Without optimisation, its many packages compile in a fraction of the time.
    GOBIN=$scratch/bin CGO_ENABLED=0 "${CACHESCOPE_TEST_GO%%:*}" install -gcflags='all=-N -l' \
        "github.com/fsouza/fake-gcs-server@$FAKE_GCS_SERVER"
}

install_other_peers() {
    install_from_conda_forge valkey-server valkey-server
    install_from_conda_forge minio minio-server
    install_from_conda_forge actionlint actionlint
    install_go
    install_cloud_emulators
}

install_rust_for_other_systems() {
    micromamba create --quiet --yes --prefix "$scratch/rust" --channel conda-forge \
        {rust,rust-src,rust-std-{aarch64-apple-darwin,x86_64-pc-windows-msvc}}="$RUST_FOR_OTHER_SYSTEMS"
}

install_semver_checks() {
    type -P cargo-semver-checks >/dev/null && return 0
    CARGO_PROFILE_DEV_DEBUG=0 CARGO_TARGET_DIR=$scratch/semver-target \
        cargo install --quiet --locked --debug --root "$scratch" "cargo-semver-checks@$SEMVER_CHECKS"
}
