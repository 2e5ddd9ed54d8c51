#!/bin/bash
# check beside stock "btrfs check" and "dump-tree -t chunk", on a filesystem of 20,000 chunks.
# $1 is a folder with btrfs-chunk-probe. Without it the filesystem is not zoned, and has
# a twentieth of the chunks, since the emulated kernel takes long to make them.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh
set -euo pipefail
probe=${1:-}/btrfs-chunk-probe chunks=${2:-20000}
scratch=$(mktemp -d)
trap 'after_test >/dev/null' EXIT

modprobe btrfs
if [[ -x $probe ]]; then
	disk=$(nullb size=$(((chunks + 100) * 256)) zone_size=256)
	mkfs.btrfs -qf "$disk" &>/dev/null
	"$probe" add "$disk" "$chunks" &>/dev/null
	echo "check on $chunks chunks, zoned"
else
	chunks=$((chunks / 20))
	disk=$(nullb zoned=0 size=$(((chunks + 100) << 10)))
	mkfs.btrfs -qfK "$disk" &>/dev/null
	mount_btrfs "$disk"
	fallocate -l "${chunks}G" "$mnt/file"
	umount "$mnt"
	echo "check on $chunks chunks, not zoned: PROGS_BIN must have btrfs-chunk-probe to make zoned ones"
fi

# The best of three runs, so that none pays for loading its files.
for command in "btrfs-zoned check" "btrfs inspect-internal dump-tree -t chunk" "btrfs check"; do
	read -ra words <<<"$command"
	for _ in 1 2 3; do
		started=${EPOCHREALTIME/./}
		"${words[@]}" "$disk" &>/dev/null
		echo $(((${EPOCHREALTIME/./} - started) / 1000))
	done | sort -n | sed -n "1s/.*/  $command: & ms/p"
done
strace -o "$scratch/trace" -e ioctl btrfs-zoned check "$disk" >/dev/null
echo "  zone reports of btrfs-zoned check: $(grep -cE 'BLKREPORTZONE|0x12, 0x82' "$scratch/trace" || true)"
