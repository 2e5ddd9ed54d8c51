# shellcheck shell=bash
# The functions of c-tests/vm/policies.sh under this machine's own kernel, on loop devices over sparse
# files. In the VM they stay on null_blk. Other filesystems may be mounted, so use $(sysfs), not a glob.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

# The mounted filesystem's folder in sysfs.
sysfs() { dirname "$(generation_file "${disks[-1]}")"; }

# The bytes that the devices have written so far, by the block layer's count, with all copies.
written_bytes() {
	local disk fields sectors=0
	sync
	for disk in "${disks[@]}"; do
		read -ra fields <"/sys/block/${disk##*/}/stat"
		sectors=$((sectors + fields[6]))
	done
	echo $((sectors * 512))
}

# It rises by one with each commit.
commits() { sync && cat "$(sysfs)/generation"; }

# allocation KIND/NAME: one of the kernel's counters, such as data/total_bytes.
allocation() { sync && cat "$(sysfs)/allocation/$1"; }

# add_disks MIB...: new devices join the mounted filesystem and "disks".
add_disks() {
	local old=("${disks[@]}")
	make_disks zoned=0 "$@"
	btrfs device add -K "${disks[@]}" "$mnt" >/dev/null
	disks=("${old[@]}" "${disks[@]}")
}

# The least that the kernel allows, so that small disks hold many chunks. Tiny ones have smaller chunks anyway.
use_small_chunks() {
	local size
	size=$(sysfs)/allocation/data/chunk_size
	(($(device_sizes | tr ' ' +) < 2560 << 20)) || echo $((256 << 20)) >"$size"
}

# The kernel forgets what it knew of the chunks' size classes and free pieces.
remount() { umount "$mnt" && mount_btrfs "${disks[@]}"; }

[[ -z ${IN_TEST_VM:-} ]] || return 0

if ! c-tests/aged/can-run-here; then
	echo "not run: $0 needs root and a kernel with btrfs and loop devices; c-tests/vm/run can run it" >&2
	exit 77
fi

# A move copies preallocated extents too, so the files are kept in memory if there is enough.
backing_root=${TMPDIR:-/tmp}
if [[ -w /dev/shm ]] && awk '$1 == "MemAvailable:" { exit $2 < 10 * 2^20 }' /proc/meminfo &&
	(($(df -k --output=avail /dev/shm | tail -n 1) >= 8 << 20)); then
	backing_root=/dev/shm
fi
backing=$(mktemp -d "$backing_root/btrz-aged-XXXXXX")
trap 'after_test; rmdir "$backing"' EXIT

# Leaves the machine's other filesystems alone.
sync() { [[ ! -d ${mnt:-} ]] || command sync -f "$mnt"; }

# As in the VM, but the attributes of null_blk are ignored.
make_disks() {
	local argument file
	disks=()
	for argument; do
		[[ $argument != *=* ]] || continue
		file=$(mktemp "$backing/XXXXXX")
		truncate -s "${argument}M" "$file"
		disks+=("$(losetup --find --show "$file")")
	done
}

after_test() {
	local file device
	while [[ -n ${scratch:-} ]] && mountpoint -q "$scratch/mnt"; do umount "$scratch/mnt" || return; done
	for file in "$backing"/*; do
		[[ -f $file ]] || continue
		for device in $(losetup -nO NAME -j "$file"); do
			btrfs device scan --forget "$device" &>/dev/null || true
			losetup -d "$device"
		done
		rm "$file"
	done
}
