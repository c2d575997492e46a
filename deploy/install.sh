#!/usr/bin/env bash
# Installs, upgrades or removes the station on Raspberry Pi OS or Debian. See docs/installing.md.
set -euo pipefail

DEPLOY=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
ACCOUNT=cit-station
STATE=/var/lib/cit-station
SECRETS=/etc/cit-station
# Each version has an environment of its own here, and the link `current` names the one in use.
PREFIX=/opt/cit-station
UNIT=/etc/systemd/system/cit-station.service
COMMAND=/usr/local/bin/cit
# The files of this folder that belong to the system, and where each goes.
declare -A PLACES=(
    [cit]=$COMMAND
    [cit-station.service]=$UNIT
    [70-cit-station.rules]=/etc/udev/rules.d/70-cit-station.rules
    [polkit.rules]=/etc/polkit-1/rules.d/50-cit-station.rules
    [sysctl.conf]=/etc/sysctl.d/99-cit-station.conf
)
# The system's own, since other builds often lack Bluetooth or lie where the service cannot read.
PYTHON=/usr/bin/python3
# SDL and BrainFlow load the last line's libraries only when they open a screen or a headset.
PACKAGES=(
    bluez ca-certificates dbus fonts-noto-core fonts-wqy-microhei polkitd python3-venv systemd
    udev udisks2
    libbluetooth3 libdrm2 libegl1 libgbm1 libgl1-mesa-dri libgles2 libopengl0 libusb-1.0-0
)
# The screen, the buttons, serial ports, and the list of paired devices.
DEVICE_GROUPS=video,render,input,dialout,bluetooth

usage() {
    cat <<END
Usage: sudo $0 [OPTION]...

With no option, install the station, or upgrade it and keep its data.

  --wheels FOLDER    Install from this folder, with no network.
  --brainflow WHEEL  Use this BrainFlow wheel, as ARM needs. Later upgrades keep it.
  --collect FOLDER   Install no station, but fill a new folder for --wheels.
  --uninstall        Remove the station, and keep $STATE.
  --erase-data       With --uninstall: also delete the vault, its keys and the settings.
END
}

say() { echo "$*" >&2; }
fail() { say "Error: $*"; exit 1; }
refuse() { say "Error: $*"; exit 2; }
booted() { [ -d /run/systemd/system ]; }

as_station() {
    setpriv --reuid $ACCOUNT --regid $ACCOUNT --init-groups --reset-env \
        env --chdir=/ NUMBA_CPU_NAME=generic "$@"
}

read_options() {
    uninstalling='' wheels='' brainflow='' collection='' erase_data=''
    while [ $# -gt 0 ]; do
        case $1 in
            --wheels | --brainflow | --collect)
                [ -n "${2:-}" ] || refuse "$1 needs a path. See --help."
                path=$(realpath --canonicalize-missing -- "$2")
                case $1 in
                    --wheels) wheels=$path ;;
                    --brainflow) brainflow=$path ;;
                    --collect) collection=$path ;;
                esac
                shift
                ;;
            --uninstall) uninstalling=yes ;;
            --erase-data) erase_data=yes ;;
            -h | --help) usage; exit ;;
            *) refuse "There is no option $1. See --help." ;;
        esac
        shift
    done
}

check_options() {
    [[ -z $erase_data || -n $uninstalling ]] || refuse "--erase-data needs --uninstall."
    [[ -z $uninstalling || -z $wheels$brainflow$collection ]] ||
        refuse "--uninstall goes only with --erase-data."
    [[ -z $collection || -z $wheels ]] || refuse "Give --collect or --wheels, not both."
    [[ -z $wheels || -n $(find "$wheels/" -maxdepth 1 -name '*.whl' 2>/dev/null) ]] ||
        refuse "$wheels holds no wheels. Make such a folder with --collect."
    [[ -z $brainflow || (-f $brainflow && ${brainflow##*/} = brainflow-*.whl) ]] ||
        refuse "$brainflow is no BrainFlow wheel. Give the file named brainflow-VERSION-....whl."
    [[ -z $collection || ! -e $collection ]] ||
        refuse "$collection exists. Name a new folder, so that versions are not mixed."
}

check_machine() {
    [ "$(id -u)" = 0 ] || fail "This needs root. Run it with sudo."
    command -v apt-get >/dev/null || fail "This installer is for Raspberry Pi OS and Debian."
    # Asked of dpkg, since a 32-bit Raspberry Pi OS runs on a 64-bit kernel.
    [[ $(dpkg --print-architecture) =~ ^(amd64|arm64)$ ]] ||
        fail "This system is $(dpkg --print-architecture). Install a 64-bit one for ARM or x86."
    exec 9>/run/cit-station-installer.lock
    flock --nonblock 9 || fail "Another installer is running. Wait for it to end."
}

install_packages() {
    local package missing=() sources=()
    for package in "$@"; do
        [ "$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null)" = \
            installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    say "Installing system packages: ${missing[*]}"
    if [ -n "$wheels" ]; then
        [ -f "$wheels/debs/Packages" ] ||
            fail "$wheels lacks these packages. Install them, or make the folder with --collect."
        # apt is shown this folder alone, and its own lists stay as they are.
        mkdir -p "$scratch/lists/partial"
        ln -s "$wheels/debs" "$scratch/debs"
        echo "deb [trusted=yes] file:$scratch/debs ./" >"$scratch/sources.list"
        sources=(
            -o "Dir::Etc::SourceList=$scratch/sources.list" -o Dir::Etc::SourceParts=-
            -o "Dir::State::Lists=$scratch/lists" -o APT::Sandbox::User=root
        )
    fi
    apt-get -qq "${sources[@]}" update || say "Trying with the package lists that are here."
    DEBIAN_FRONTEND=noninteractive apt-get -qq "${sources[@]}" --no-install-recommends \
        --no-remove install "${missing[@]}" >/dev/null 9>&- ||
        fail "apt could not install them. Put right what it reports above, and run this again."
}

make_environment() {
    $PYTHON -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "Python 3.11 or later is needed. Upgrade the system to Debian 12 or later."
    $PYTHON -m venv "$1"
    pip=("$1/bin/pip" --quiet --disable-pip-version-check --no-cache-dir)
}

# Sets `wanted`: pip's arguments for the station and all that it needs.
choose_wheels() {
    local project=("$wheels"/cit_station-*.whl) pins=$DEPLOY/constraints.txt index=()
    [ -z "$wheels" ] || index=(--no-index --find-links "$wheels")
    if [[ -z $wheels || ${#project[@]} = 0 ]]; then
        [ -f "$DEPLOY/../pyproject.toml" ] ||
            refuse "The station's source is not here. Name the collected folder with --wheels."
        "${pip[@]}" wheel "${index[@]}" --no-deps --wheel-dir "$scratch" "$DEPLOY/.." ||
            fail "The station's wheel could not be built. Check the network, or use --wheels."
        project=("$scratch"/cit_station-*.whl)
    fi
    [ ${#project[@]} = 1 ] || refuse "$wheels holds several versions of the station. Leave one."
    wanted=("${index[@]}" --only-binary :all: "${project[0]}")
    if [ -n "$brainflow" ]; then
        grep -v '^brainflow==' "$pins" >"$scratch/constraints.txt"
        pins=$scratch/constraints.txt
        wanted+=("$brainflow")
    fi
    wanted+=(--constraint "$pins")
}

# A wheel that its owner built calls itself 0.0.1.
find_owners_brainflow() {
    local found=(
        ${wheels:+"$wheels"/brainflow/*.whl "$wheels"/brainflow-0.0.1-*.whl}
        "$PREFIX"/current/brainflow/*.whl
    )
    brainflow=${brainflow:-${found[0]:-}}
}

collect() {
    local draft=$scratch/collection deb
    install_packages ca-certificates python3-venv
    say "Collecting wheels"
    make_environment "$scratch/environment"
    find_owners_brainflow
    choose_wheels
    "${pip[@]}" download --dest "$draft" "${wanted[@]}" ||
        fail "pip could not fetch every wheel. Check the network."
    [ -z "$brainflow" ] || install -D -m 644 -t "$draft/brainflow" "$brainflow"
    cp -r "$DEPLOY" "$draft/deploy"
    say "Collecting system packages"
    mkdir -p "$draft/debs/partial"
    apt-get -qq update || say "Trying with the package lists that are here."
    # With nothing counted as installed, apt fetches all that the barest system could lack.
    apt-get -qq -o Dir::State::Status=/dev/null -o "Dir::Cache::Archives=$draft/debs" \
        -o APT::Sandbox::User=root --download-only --no-install-recommends \
        install "${PACKAGES[@]}" >/dev/null || fail "apt could not fetch them. Check the network."
    rm -r "$draft/debs/partial" "$draft/debs/lock"
    for deb in "$draft"/debs/*.deb; do
        dpkg-deb --field "$deb"
        printf 'Filename: ./%s\nSize: %s\nSHA256: %s\n\n' \
            "${deb##*/}" "$(stat --format=%s "$deb")" "$(sha256sum <"$deb" | cut -c-64)"
    done >"$draft/debs/Packages"
    cp -r "$draft" "$collection" || fail "$collection could not be written. Check its disk."
    say "On the station, run: sudo FOLDER/deploy/install.sh --wheels FOLDER"
}

make_account() {
    getent passwd $ACCOUNT >/dev/null ||
        useradd --system --user-group --home-dir $STATE --shell /usr/sbin/nologin $ACCOUNT
    usermod --append --groups $DEVICE_GROUPS $ACCOUNT
    install -d -m 700 $STATE
    # A folder that came from another machine has that machine's user numbers.
    chown -R --no-dereference $ACCOUNT: $STATE
    install -d -m 750 -g $ACCOUNT $SECRETS
    [ -e $STATE/station.toml ] ||
        as_station tee $STATE/station.toml <"$DEPLOY/station.toml" >/dev/null
}

build_release() {
    say "Installing Python packages"
    release=$(mktemp --directory "$PREFIX/release-XXXXXX")
    chmod 755 "$release"
    make_environment "$release"
    find_owners_brainflow
    choose_wheels
    "${pip[@]}" install "${wanted[@]}" ||
        fail "pip could not install them. Check the disk, and the network or the folder of wheels."
    keep_system_files "$release"
    [ -z "$brainflow" ] || install -D -m 644 -t "$release/brainflow" "$brainflow"
    say "Compiling the kernels"
    as_station "$release/bin/python" - $STATE <"$DEPLOY/warm_up.py" ||
        fail "The new version does not work here, for the reason above."
    if as_station "$release/bin/python" -c \
        'from device.board import load_brainflow; load_brainflow()' 2>"$scratch/brainflow"; then
        as_station "$release/bin/python" -c \
            'from device.board import lacks_bluetooth as lacks; print(lacks() or "", end="")' >&2
    else
        [ -z "$brainflow" ] ||
            fail "${brainflow##*/} does not work:$(tail -n 1 "$scratch/brainflow" | cut -d: -f2-)"
        say "BrainFlow has no library for this machine. The headsets unicorn and quick-20 work" \
            "without it, as do replay and simulated. For any other, build a BrainFlow wheel and" \
            "run this again with --brainflow WHEEL."
    fi
}

# Each version keeps its own, so that a failed upgrade can put them back.
keep_system_files() {
    local name
    for name in "${!PLACES[@]}"; do
        install -D -m 644 -t "$1/deploy" "$DEPLOY/$name"
    done
}

switch_to() {
    local name
    for name in "${!PLACES[@]}"; do
        if [ -e "$1/deploy/$name" ]; then
            install -D -m 644 "$1/deploy/$name" "${PLACES[$name]}"
        else
            rm -f "${PLACES[$name]}"
        fi
    done
    chmod 755 $COMMAND
    # A power cut must find the link on a version that is whole.
    sync --file-system "$1"
    ln -sfn "$1" $PREFIX/next
    mv -T $PREFIX/next $PREFIX/current
    ! booted || systemctl daemon-reload
}

# Raspberry Pi OS starts with it blocked. systemd-rfkill remembers the change.
unblock_bluetooth() {
    local radio
    for radio in "$1"/class/rfkill/rfkill*; do
        if [ "$(cat "$radio/type")" = bluetooth ] && [ "$(cat "$radio/soft")" = 1 ]; then
            echo 0 >"$radio/soft" && say "Bluetooth was blocked, and is now unblocked."
        fi
    done
}

start_service() {
    systemctl --quiet enable cit-station
    if ! booted; then
        say "The station will start when this system boots."
        return
    fi
    if systemctl --quiet is-active systemd-udevd; then
        udevadm control --reload
        udevadm trigger --action=add --subsystem-match=usb-serial
    fi
    /usr/lib/systemd/systemd-sysctl "${PLACES[sysctl.conf]}" || true
    unblock_bluetooth /sys
    # Starting now would take the screen from under the person who is installing.
    if [ -z "$was_running" ]; then
        if systemctl --quiet is-active display-manager; then
            say "A desktop has the screen. To give it to the station, run" \
                "'sudo systemctl set-default multi-user.target' and reboot."
            return
        elif loginctl list-sessions --no-legend 2>/dev/null | grep -w tty1 >/dev/null; then
            say "Someone is logged in on the station's screen. Reboot to start the station."
            return
        fi
    fi
    systemctl restart cit-station ||
        fail "The service did not start. 'journalctl -u cit-station' says why."
    say "The station is running. Its screen shows the console's address, as does" \
        "'journalctl -u cit-station'."
}

# Given /proc and /sys. zram is memory, unless it writes back to a file, as on Raspberry Pi OS 13.
swaps_to_disk() {
    local device
    while read -r device _; do
        case $device in
            /dev/zram*) ! grep -qsvx none "$2/block/${device##*/}/backing_dev" || return 0 ;;
            /*) return 0 ;;
        esac
    done <"$1/swaps"
    return 1
}

warn_of_swap() {
    if booted && ! grep -qsw memory /sys/fs/cgroup/cgroup.controllers &&
        swaps_to_disk /proc /sys; then
        say "Warning: this kernel cannot keep the station's keys out of swap. Turn swap off, or" \
            "on a Raspberry Pi add cgroup_enable=memory to /boot/firmware/cmdline.txt."
    fi
}

install_station() {
    install_packages "${PACKAGES[@]}"
    make_account
    mkdir -p $PREFIX
    previous=$(readlink $PREFIX/current || true)
    ! booted || ! systemctl --quiet is-active cit-station || was_running=yes
    build_release
    switched=yes
    switch_to "$release"
    start_service
    local kept=$release
    release=''
    find $PREFIX -mindepth 1 -maxdepth 1 -name 'release-*' ! -path "$kept" -exec rm -rf {} +
    # The kernels of earlier versions.
    as_station find $STATE/.cache/numba -mindepth 1 -maxdepth 1 ! -newer "$kept/pyvenv.cfg" \
        -exec rm -rf {} +
    warn_of_swap
    say "Installed $($COMMAND --version). Its settings are in $STATE/station.toml."
}

remove_program() {
    if [ -e $UNIT ]; then
        ! booted || systemctl stop cit-station
        systemctl --quiet disable cit-station
    fi
    rm -rf "${PLACES[@]}" $PREFIX
    ! booted || systemctl daemon-reload
}

uninstall() {
    remove_program
    if [ -n "$erase_data" ]; then
        rm -rf $STATE $SECRETS
        ! getent passwd $ACCOUNT >/dev/null || userdel $ACCOUNT
        say "Removed the station and its data."
    else
        rm -rf $STATE/.cache
        say "Removed the station. Its data stay in $STATE, and a new install takes them up."
    fi
}

# Runs however the script ends. `release` is set only while a new version is unproven.
clean_up() {
    set +e
    rm -rf "$scratch"
    [ -n "$release" ] || return 0
    if [ -z "$previous" ]; then
        remove_program
        return
    fi
    if [ -n "$switched" ]; then
        switch_to "$previous"
        [ -z "$was_running" ] || systemctl restart cit-station
    fi
    rm -rf "$release"
    say "The version that was installed before stays in use."
}

# The image's recipe takes its steps from here.
[ "${BASH_SOURCE[0]}" = "$0" ] || return 0

read_options "$@"
check_options
check_machine
umask 022
shopt -s nullglob
release='' previous='' switched='' was_running=''
# /tmp may be in memory, and too small for the wheels.
scratch=$(mktemp --directory --tmpdir=/var/tmp)
export TMPDIR=$scratch
trap clean_up EXIT
if [ -n "$uninstalling" ]; then
    uninstall
elif [ -n "$collection" ]; then
    collect
else
    install_station
fi
