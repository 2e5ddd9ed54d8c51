#!/bin/bash
# Policies that the relinked mkfs.btrfs and btrfs-set-policy store.
# shellcheck source=c-tests/vm/progs.sh
. c-tests/vm/progs.sh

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

test_a_byte_count_above_a_devices_size_is_not_counted_on() {
	make_disks zoned=0 10240 200
	"$bin/mkfs.btrfs" -qf -b 8G -d single -m single "${disks[0]}:role=never" "${disks[1]}"
	same "$(devids_with . "${disks[@]}")" 2
}

test_allocator_hints_are_kept_where_they_can_say_it() {
	need btrfs-set-policy
	need btrfs-chunk-probe
	make_disks zoned=0 1024 1024 1024
	used_filesystem -d single -m raid1
	"$bin/btrfs-chunk-probe" hint "${disks[0]}" 200
	"$bin/btrfs-set-policy" "${disks[2]}:role=never"
	same "$(policies "${disks[@]}")" "2:0 0:0 5:0"
	"$bin/btrfs-set-policy" --clear "${disks[2]}" "${disks[0]}:role=metadata"
	same "$(policies "${disks[@]}")" "1:0 0:0 0:0"
	refused_unwritten --convert btrfs-set-policy "${disks[1]}:ft=1"
	refused_unwritten --convert btrfs-set-policy "${disks[1]}:role=none"
	"$bin/btrfs-set-policy" --convert "${disks[1]}:ft=1"
	same "$(policies "${disks[@]}")" "$((0x200 + 40)):0 $((0x2200 + 100)):1 $((0x200 + 100)):0"
	still_has_its_file "${disks[@]}"
}

run_tests
