#!/bin/bash
# The library beside bare system calls, libzbd and btrfs-progs, on null_blk.
# $1 and $2 are the folders of the stock and the relinked tools; without them those rows are left out.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh
set -euo pipefail
stock=${1:-} relinked=${2:-}
scratch=$(mktemp -d)
trap 'after_test >/dev/null' EXIT

# count_calls PATTERN COMMAND...
count_calls() {
	strace -o "$scratch/trace" "${@:2}" >/dev/null
	grep -cE "$1" "$scratch/trace"
}

ours_once() {
	strace -o "$scratch/trace" bench-drive once "$1" "$disk"
	traced_calls | wc -w
}

# The calls that one more repetition costs btrfs-chunk-probe in a folder.
theirs_once() {
	echo $(($(count_calls . "$1/btrfs-chunk-probe" "$2" "$disk" 2) - $(count_calls . "$1/btrfs-chunk-probe" "$2" "$disk" 1)))
}

has_probe() { [[ -n $1 && -x $1/btrfs-chunk-probe ]]; }

RESET='BLKRESETZONE|0x12, 0x83'
disk=$(nullb size=$((20000 * 32)) zone_size=32)
echo "20,000 zones of 32 MiB"
bench-drive compare "$disk"
echo "system calls, library: read $(ours_once read-shared), exclusive read $(ours_once read-exclusive)," \
	"append $(ours_once append)"
echo "system calls, compat btrfs_sb_io: read $(ours_once sbread), append $(ours_once sbwrite)"
for folder in "$stock" "$relinked"; do
	has_probe "$folder" || continue
	echo "system calls, ${folder##*/} btrfs_sb_io: read $(theirs_once "$folder" read), append $(theirs_once "$folder" append)"
done

blkzone finish "$disk"
echo "reset ioctls for full zones, library: $(count_calls "$RESET" bench-drive once reset "$disk")"
for folder in "$stock" "$relinked"; do
	has_probe "$folder" || continue
	blkzone finish "$disk"
	echo "reset ioctls for full zones, ${folder##*/}: $(count_calls "$RESET" "$folder/btrfs-chunk-probe" reset "$disk" 0)"
done

if ! has_probe "$stock" || ! has_probe "$relinked"; then
	echo "btrfs_alloc_chunk was not measured: STOCK_BIN and PROGS_BIN must each have btrfs-chunk-probe"
	exit
fi
modprobe btrfs
disk=$(nullb size=$((18 << 20)) zone_size=256)
echo "btrfs_alloc_chunk 20,000 times on 18 TiB, seconds for each quarter"
for folder in "$stock" "$relinked"; do
	"$stock/mkfs.btrfs" -qf "$disk"
	"$folder/btrfs-chunk-probe" time "$disk" 20000 2>/dev/null | tee -a "$scratch/quarters" | sed "s|^|  ${folder##*/}: |"
done
awk '{ sum[NR] = $1 + $2 + $3 + $4; growth[NR] = $4 / $1 } END {
	printf "  %.1f times as fast; last quarter / first: stock %.1f, relinked %.1f\n", sum[1] / sum[2], growth[1], growth[2] }' \
	"$scratch/quarters"
