#!/usr/bin/env bash
# Builds a Debian 13 disk image that boots into the station. See docs/installing.md.
#
# Usage: sudo deploy/image/build.sh amd64|arm64 FOLDER
#
# FOLDER keeps the root between runs, so that a change of code costs only a reinstall.
set -euo pipefail

# Mounts, and the emulator for a foreign root, live in namespaces that end with the build.
if [ -z "${CIT_IMAGE_NAMESPACE:-}" ]; then
    [[ ${1:-} =~ ^(amd64|arm64)$ && $# = 2 ]] || { sed -n '4s/^# //p' "$0" >&2; exit 2; }
    [ "$(id -u)" = 0 ] || { echo "Error: This needs root. Run it with sudo." >&2; exit 1; }
    export CIT_IMAGE_NAMESPACE=yes
    [ "$1" != "$(dpkg --print-architecture)" ] || exec unshare --mount "$0" "$@"
    exec "$(dirname "$0")/emulate.py" "$1" "$0" "$@"
fi

RECIPE=$(dirname "$(readlink -f "$0")")
# shellcheck source=deploy/install.sh
. "$RECIPE/../install.sh"
architecture=$1
mkdir -p "$2/$architecture"
work=$(realpath "$2/$architecture")
root=$work/root
image=$(realpath "$2")/cit-station-$architecture.img
BOOT_MB=256
SPARE_MB=400
KERNEL_OPTIONS="root=LABEL=cit-root rw rootwait fsck.repair=yes consoleblank=0 quiet"
# A keyboard's flight-mode key must not block the radios for good, where nobody can log in.
KERNEL_OPTIONS+=" systemd.restore_state=0"

PACKAGES+=(
    dnsmasq-base dosfstools e2fsprogs exfatprogs fdisk initramfs-tools kmod
    "linux-image-$architecture" network-manager nftables systemd-boot-efi systemd-sysv
    systemd-timesyncd tzdata wireless-regdb wpasupplicant zstd
)
case $architecture in
    amd64) PACKAGES+=(firmware-{amd-graphics,intel-graphics,iwlwifi,realtek}) ;;
    arm64) PACKAGES+=(bluez-firmware firmware-brcm80211 raspi-firmware) ;;
esac

make_root() {
    local mirror options=() line
    [ "$(cat "$work/packages" 2>/dev/null)" != "${PACKAGES[*]}" ] || return 0
    say "Making the Debian root"
    # shellcheck disable=SC2016
    mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
    while read -r line; do
        options+=("--aptopt=$line")
    done < <(apt-config dump | grep -Ei '^Acquire::(check-|https?::proxy)')
    rm -rf --one-file-system "$root" "$work/packages" "$work/kernels"
    mmdebstrap --mode=root --variant=minbase --architectures="$architecture" --skip=check/qemu \
        --components=main,non-free-firmware --include="${PACKAGES[*]}" "${options[@]}" \
        --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
        trixie "$root" "${mirror:?Set MIRROR to the address of a Debian mirror.}"
    echo "${PACKAGES[*]}" >"$work/packages"
}

# What the root needs of this machine, to reach packages, is lent under /run and never copied.
install_into_root() (
    local lent=$root/run/build index
    mount -t tmpfs tmpfs "$root/run"
    mount --rbind /dev "$root/dev"
    mount --rbind /proc "$root/proc"
    trap 'umount --lazy "$root"/{run,dev,proc}' EXIT
    mkdir "$lent"
    cp -r "$DEPLOY" "$lent/deploy"
    cp -L /etc/resolv.conf "$lent/resolv.conf"
    ln -sfn /run/build/resolv.conf "$root/etc/resolv.conf"
    cp "${PIP_CERT:-/etc/ssl/certs/ca-certificates.crt}" "$lent/authorities.pem"
    "${BUILD_PYTHON:-python3}" -m pip wheel --quiet --no-deps --wheel-dir "$lent" "$DEPLOY/.."
    index=${PIP_INDEX_URL:-$(python3 -m pip config get global.index-url 2>/dev/null || true)}
    chroot "$root" env -i HOME=/run/build LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
        PIP_CERT=/run/build/authorities.pem ${index:+PIP_INDEX_URL="$index"} \
        bash /run/build/deploy/image/inside.sh
)

# Whatever would be the same on every card, or tells of the machine that built it.
forget_identity() {
    rm -f "$root"/etc/apt/apt.conf.d/*mmdebstrap "$root"/var/lib/systemd/random-seed \
        "$root"/var/lib/dbus/machine-id "$root"/etc/hostname
    find "$root/var/log" -type f -delete
    # Empty, not absent: systemd then makes one without enabling every unit that it ships.
    : >"$root/etc/machine-id"
    ln -sfn /run/NetworkManager/resolv.conf "$root/etc/resolv.conf"
    # The image never updates itself, and must not name the building machine's mirror.
    : >"$root/etc/apt/sources.list"
    # The public authorities are no secret; nothing else of the kind may be here.
    if grep -rlE -- '-----BEGIN [A-Z ]*PRIVATE KEY|AGE-SECRET-KEY-1' "$root"/{etc,var,root} ||
        grep -vE '^[^:]+:[*!]' "$root/etc/shadow"; then
        fail "The root holds a key or a password, named above. No image was made."
    fi
}

# systemd-boot starts a PC or any board with UEFI. A Raspberry Pi's firmware reads config.txt.
make_boot_partition() {
    local boot=$work/boot kernel initrd loader
    rm -rf "$boot" "$work/boot.fat"
    mkdir -p "$boot"/{EFI/BOOT,loader/entries}
    kernel=$(basename "$root"/boot/vmlinuz-*) initrd=$(basename "$root"/boot/initrd.img-*)
    if [ "$architecture" = arm64 ]; then
        cp -r "$root"/boot/firmware/. "$boot"
        echo "console=tty1 $KERNEL_OPTIONS" >"$boot/cmdline.txt"
        loader=aa64
    else
        loader=x64
    fi
    cp "$root/boot/$kernel" "$root/boot/$initrd" "$boot"
    cp "$root/usr/lib/systemd/boot/efi/systemd-boot$loader.efi" "$boot/EFI/BOOT/BOOT${loader^^}.EFI"
    # The person has the keyboard, and must not get to the kernel's options.
    printf 'timeout menu-disabled\neditor no\n' >"$boot/loader/loader.conf"
    printf 'title cit-station\nlinux /%s\ninitrd /%s\noptions %s\n' \
        "$kernel" "$initrd" "$KERNEL_OPTIONS" >"$boot/loader/entries/cit-station.conf"
    mkfs.vfat -C -F 32 -n CIT-BOOT "$work/boot.fat" $((BOOT_MB * 1024)) >/dev/null
    mcopy -s -i "$work/boot.fat" "$boot"/* ::
}

make_image() {
    local start_mb=$((4 + BOOT_MB)) root_mb type=ef
    say "Writing $image"
    root_mb=$(($(du --summarize --block-size=1M "$root" | cut -f1) * 11 / 10 + SPARE_MB))
    # A Raspberry Pi looks for a plain FAT partition, in an old-style table.
    [ "$architecture" = amd64 ] || type=c
    rm -f "$image.partial"
    truncate --size $((start_mb + root_mb))M "$image.partial"
    printf '4MiB,%sMiB,%s,*\n%sMiB,,83\n' $BOOT_MB $type $start_mb |
        sfdisk --quiet --label dos "$image.partial"
    dd if="$work/boot.fat" of="$image.partial" bs=1M seek=4 conv=notrunc,sparse status=none
    mkfs.ext4 -q -F -L cit-root -d "$root" -E offset=$((start_mb << 20)) \
        "$image.partial" ${root_mb}M
    mv "$image.partial" "$image"
}

umask 022
make_root
install_into_root
forget_identity
make_boot_partition
make_image
say "Built $image"
