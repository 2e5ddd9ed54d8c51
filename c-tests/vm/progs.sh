#!/bin/bash
# btrfs-progs' tools, relinked with the adapter, in the folder $1. The kernel judges them, and
# so do stock tools: those in the folder $2, or else the system's.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

bin=$1
PATH=${2:+$2:}$PATH
ZONE=$((4 << 20))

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
	if [[ $(btrfs inspect-internal dump-tree -t root "$1" 2>&1) == *"not yet supported"* ]]; then
		note "the stock checker is too old for this profile"
	else
		check_clean "$1"
	fi
}

make_source() {
	mkdir -p "$scratch/source/folder/empty"
	head -c 9001K /dev/urandom >"$scratch/source/large"
	head -c 600K /dev/urandom | split -b 3001 - "$scratch/source/folder/"
	echo inline >"$scratch/source/small"
	ln -s large "$scratch/source/link"
}

makes_filesystems_on() {
	"$bin/mkfs.btrfs" -qf "$1"
	kernel_uses "$1"
	make_source
	"$bin/mkfs.btrfs" -qf --rootdir "$scratch/source" "$1"
	mount_btrfs "$1"
	diff -r --no-dereference "$scratch/source" "$mnt"
	umount "$mnt"
	kernel_uses "$1"
}

test_mkfs_on_null_blk() { makes_filesystems_on "$(nullb)"; }
test_mkfs_on_null_blk_with_few_active_zones() { makes_filesystems_on "$(nullb zone_capacity=3 zone_max_active=14)"; }
test_mkfs_on_zns() { makes_filesystems_on "$(zns)"; }
test_mkfs_on_scsi_debug() { makes_filesystems_on "$(zbc 8)"; }

# Inline files fill metadata groups without ever asking for a data extent.
copies_many_small_files_to() {
	mkdir "$scratch/many"
	head -c 12000K /dev/urandom | split -a 4 -b 2000 - "$scratch/many/"
	"$bin/mkfs.btrfs" -qf --rootdir "$scratch/many" "$1"
	mount_btrfs "$1"
	diff -r "$scratch/many" "$mnt"
	umount "$mnt"
	kernel_uses "$1"
}

test_many_small_files_on_null_blk() { copies_many_small_files_to "$(nullb zone_capacity=3 zone_max_active=14)"; }
test_many_small_files_on_zns() { copies_many_small_files_to "$(zns)"; }

test_a_byte_count_above_a_devices_size_is_not_counted_on() {
	make_disks zoned=0 10240 200
	"$bin/mkfs.btrfs" -qf -b 8G -d single -m single "${disks[0]}:role=never" "${disks[1]}"
	same "$(devids_with . "${disks[@]}")" 2
}

# emulates_zones MIB [OPTION...]
emulates_zones() {
	local disk
	disk=$(nullb zoned=0 size=4096)
	"$bin/mkfs.btrfs" "${@:2}" -qf -O zoned "$disk"
	same "$(btrfs-zoned report --json "$disk" | jq .zone_size)" $(($1 << 20))
	"$bin/btrfs" filesystem label "$disk" plain
	mount_btrfs "$disk"
	same "$(btrfs filesystem label "$mnt")" plain
}

test_mkfs_on_a_plain_disk() { emulates_zones 256; }

test_mkfs_on_a_plain_disk_with_a_chosen_zone_size() {
	"$bin/mkfs.btrfs" --version | grep -q '[+]EXPERIMENTAL' || skip "only an experimental mkfs has --param"
	emulates_zones 16 --param zone-size=16M
}

test_mkfs_writes_all_three_mirrors() {
	local disk mirror
	disk=$(nullb size=$((4200 << 10)) zone_size=256)
	"$bin/mkfs.btrfs" -qf -L three "$disk"
	for mirror in 0 1 2; do same "$(super_field "$disk" label $mirror)" three; done
	kernel_uses "$disk"
}

# Leaves a cleanly unmounted filesystem on $disk whose ring is in STATE.
stop_in_state() {
	disk=$(nullb zone_capacity=3)
	"$bin/mkfs.btrfs" -qf "$disk"
	mount_btrfs "$disk"
	test-helper follow "$disk" "$mnt" "$(generation_file "$disk")" "$1"
	umount "$mnt"
	same "$(btrfs-zoned super show --json "$disk" | jq -r '.mirrors[0].state')" "$1"
}

test_a_ring_that_ends_in_the_last_slot_below_the_zone_size() {
	stop_in_state "zone 0 full"
	options=ro mount_btrfs "$disk"
	same "$("$bin/btrfs" inspect-internal dump-super "$disk" | awk '$1 == "generation" {print $2}')" \
		"$(<"$(generation_file "$disk")")"
	umount "$mnt"
	has "$("$bin/btrfs" check "$disk" 2>&1)" "no error found"
}

test_a_label_changes_with_both_ring_zones_full() {
	stop_in_state "both full"
	"$bin/btrfs" filesystem label "$disk" new
	mount_btrfs "$disk"
	same "$(btrfs filesystem label "$mnt")" new
}

test_the_first_allocatable_zone_is_past_the_written_ones() {
	local disk zone
	need btrfs-chunk-probe
	disk=$(nullb)
	for zone in 20 21 22 23; do write_at "$disk" $((zone * ZONE)) 4096; done
	same "$("$bin/btrfs-chunk-probe" first-zone "$disk" 20)" 24
}

test_btrfstune_changes_a_zoned_filesystem() {
	local disk
	disk=$(nullb)
	"$bin/mkfs.btrfs" -qf -O ^block-group-tree "$disk"
	kernel_uses "$disk"
	"$bin/btrfstune" --convert-to-block-group-tree "$disk"
	has "$(btrfs inspect-internal dump-super "$disk")" BLOCK_GROUP_TREE
	kernel_uses "$disk"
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

METADATA_ONLY=$((0x200 + 20)):0
DATA_ONLY=$((0x200 + 120)):0

# roles_hold DATA-PROFILE METADATA-PROFILE ORDER: ORDER has an m or a d for each of $disks.
roles_hold() {
	local index arguments=() stored=() metadata=() data=() devid
	for ((index = 0; index < ${#3}; index++)); do
		if [[ ${3:index:1} == m ]]; then
			arguments+=("${disks[index]}:role=metadata_only") stored+=("$METADATA_ONLY") metadata+=($((index + 1)))
		else
			arguments+=("${disks[index]}:role=data_only") stored+=("$DATA_ONLY") data+=($((index + 1)))
		fi
	done
	local used=("${disks[@]:0:${#3}}")
	"$bin/mkfs.btrfs" -qf -d "$1" -m "$2" "${arguments[@]}"
	for devid in $(devids_with 'metadata|system' "${used[@]}") -; do has " ${metadata[*]} - " " $devid "; done
	for devid in $(devids_with data "${used[@]}") -; do has " ${data[*]} - " " $devid "; done
	[[ -n $(devids_with data "${used[@]}") ]]
	same "$(policies "${used[@]}")" "${stored[*]}"
	kernel_uses "${used[@]}"
	same "$(policies "${used[@]}")" "${stored[*]}"
	btrfs device scan --forget
}

test_roles_in_any_order_on_zoned_devices() {
	local order
	make_disks 512 512 512
	for order in md dm; do
		roles_hold single single $order
		roles_hold single dup $order
	done
	for order in mmd mdm dmm; do roles_hold single raid1 $order; done
}

test_roles_in_any_order_on_regular_devices() {
	local order
	make_disks zoned=0 1024 1024 1024 1024
	for order in md dm; do
		roles_hold single single $order
		roles_hold dup dup $order
	done
	for order in mmdd mdmd mddm dmmd dmdm ddmm; do roles_hold raid1 raid1 $order; done
}

# domains_hold DATA-PROFILE: devices 1 and 2 are the largest, so free space alone would pair them.
domains_hold() {
	local domains="$((0x2000)):1 $((0x2000)):1 $((0x2000)):2 $((0x2000)):2" mirrored
	"$bin/mkfs.btrfs" -qf "-d$1" -mraid1 "${disks[0]}:ft=1" "${disks[1]}:ft=1" "${disks[2]}:ft=2" "${disks[3]}:ft=2"
	mirrored=$(stock_dump "${disks[@]}" | grep 'raid1 ')
	(($(wc -l <<<"$mirrored") >= 2))
	same "$(awk '($5 + 0 <= 2) == ($6 + 0 <= 2)' <<<"$mirrored")" ""
	same "$(policies "${disks[@]}")" "$domains"
	btrfs-zoned audit "${disks[@]}"
	kernel_uses "${disks[@]}"
	same "$(policies "${disks[@]}")" "$domains"
}

test_fault_domains_on_regular_devices() {
	make_disks zoned=0 8192 8192 2048 2048
	domains_hold raid1
}

test_fault_domains_on_zoned_devices() {
	make_disks 1024 1024 512 512
	domains_hold single
}

test_later_chunks_follow_the_stored_policy() {
	need btrfs-chunk-probe
	make_disks 1024 512 256
	"$bin/mkfs.btrfs" -qf -d single -m single "${disks[0]}:prio=70" "${disks[1]}:prio=60" "${disks[2]}:prio=50"
	"$bin/btrfs-chunk-probe" add "${disks[0]}" 20
	same "$(devids_with . "${disks[@]}")" 3
	"$bin/btrfs-chunk-probe" add "${disks[0]}" 60
	same "$(devids_with . "${disks[@]}")" "2 3"
	kernel_uses "${disks[@]}"
}

test_an_impossible_policy_writes_nothing() {
	local before
	make_disks 512 512
	mkfs.btrfs -qf -d single -m single -L old "${disks[@]}"
	before=$(blkzone report "${disks[0]}" && blkzone report "${disks[1]}")
	refused "fault domains" "$bin/mkfs.btrfs" -qf -d single -m raid1 "${disks[0]}:ft=1" "${disks[1]}:ft=1"
	refused "data_only" "$bin/mkfs.btrfs" -qf -d single -m single "${disks[@]/%/:role=data_only}"
	refused "round-robin" "$bin/mkfs.btrfs" -qf -d single "${disks[0]}:mode=linear" "${disks[1]}:mode=round-robin"
	refused "metadata_only" "$bin/mkfs.btrfs" -qf -d single "${disks[0]}:role=fast" "${disks[1]}"
	same "$(blkzone report "${disks[0]}" && blkzone report "${disks[1]}")" "$before"
}

changes_policy() {
	need btrfs-set-policy
	"$bin/mkfs.btrfs" -qf -d single -m raid1 "${disks[@]}"
	kernel_uses "${disks[@]}"
	has "$("$bin/btrfs-set-policy" "${disks[@]/%/:ft=4}" 2>&1)" "needs 2 fault domains"
	same "$("$bin/btrfs-set-policy" --clear "${disks[0]}:role=metadata_only" 2>&1)" ""
	same "$(policies "${disks[@]}")" "$METADATA_ONLY $((0x2000)):4"
	mount_btrfs "${disks[@]}"
	cmp "$scratch/written" "$mnt/written"
	refused mounted "$bin/btrfs-set-policy" "${disks[0]}:role=data"
	umount "$mnt"
	kernel_uses "${disks[@]}"
	refused "round-robin" "$bin/btrfs-set-policy" "${disks[0]}:mode=linear" "${disks[1]}:mode=round-robin"
	"$bin/btrfs-set-policy" --clear "${disks[1]}"
	same "$(policies "${disks[@]}")" "$METADATA_ONLY 0:0"
	check_clean "${disks[0]}"
}

test_set_policy_on_zoned_devices() {
	make_disks 512 512
	changes_policy
}

test_set_policy_on_regular_devices() {
	make_disks zoned=0 1024 1024
	changes_policy
}

run_tests
