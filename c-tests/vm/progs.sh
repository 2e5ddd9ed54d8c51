# shellcheck shell=bash
# For the suites that test btrfs-progs' tools, relinked with the adapter, in the folder $1. The
# kernel judges them, and so do stock tools: those in the folder $2, or else the system's.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

bin=$1
PATH=${2:+$2:}$PATH

need() { [[ -x $bin/$1 ]] || skip "$bin has no $1"; }

# Writes through the kernel, and has both the stock and the relinked checker read the result.
kernel_uses() {
	mount_btrfs "$@"
	head -c 6M /dev/urandom | tee "$scratch/written" >"$mnt/written"
	umount "$mnt"
	mount_btrfs "$@"
	cmp "$scratch/written" "$mnt/written"
	umount "$mnt"
	PATH=$bin check_clean --check-data-csum "$1"
	if [[ $(btrfs inspect-internal dump-tree -t root "$1" 2>&1) =~ not\ yet\ supported|unequal\ block\ device ]]; then
		note "the stock checker cannot open this filesystem"
	else
		check_clean "$1"
	fi
}

# Each device's "type:dev_group" from the chunk tree, by devid.
policies() {
	btrfs inspect-internal dump-tree -t chunk "$@" |
		awk '$1 == "io_align" && $7 == "type" {type = $8} $3 == "start_offset" {print type ":" $6}' | xargs
}

# devids_with KIND-REGEX DEVICE...: the devices that hold a stripe of such a chunk.
devids_with() {
	stock_dump "${@:2}" | awk -v kind="^($1)" '$1 == "chunk" && $4 ~ kind {
		for (i = 5; i <= NF; i++) print $i + 0 }' | sort -un | xargs
}

# Changes with every write to, or reset of, any of $disks.
fingerprint() {
	local disk fields
	for disk in "${disks[@]}"; do
		read -ra fields <"/sys/block/${disk##*/}/stat"
		echo "$disk: ${fields[6]} sectors written"
		blkzone report "$disk" 2>/dev/null | cksum || true
	done
}

# Some commands of btrfs fail with status 255, which would pass for a crash.
relinked() { "$bin/$1" "${@:2}" || return $(($? == 255 ? 1 : $?)); }

# refused_unwritten CAUSE TOOL ARGUMENT...: the relinked tool fails, and $disks are as they were.
refused_unwritten() {
	local before
	before=$(fingerprint)
	refused "$1" relinked "${@:2}"
	same "$(fingerprint)" "$before"
}

# Leaves a filesystem on $disks with the file of kernel_uses in it. The arguments are for mkfs.
used_filesystem() {
	"$bin/mkfs.btrfs" -qf "$@" "${disks[@]}"
	mount_btrfs "${disks[@]}"
	head -c 1M /dev/urandom | tee "$scratch/written" >"$mnt/written"
	umount "$mnt"
}

# still_has_its_file DEVICE...
still_has_its_file() {
	mount_btrfs "$@"
	cmp "$scratch/written" "$mnt/written"
	umount "$mnt"
}

# stripes_of KIND-REGEX DEVID: where the stripes of such chunks begin on that one of $disks.
stripes_of() {
	stock_dump "${disks[@]}" | awk -v kind="^($1)" -v devid="$2" '$1 == "chunk" && $4 ~ kind {
		for (i = 5; i <= NF; i++) if (split($i, stripe, ":") && stripe[1] == devid) print stripe[2] }'
}

# Takes a device away from the kernel and the tools, and brings it back.
hide() {
	btrfs device scan --forget
	mv "$1" "$scratch/hidden"
}
show() { mv "$scratch/hidden" "$1"; }
