#!/bin/bash
# usage beside the kernel's figures, and zones list beside blkzone and the chunk tree.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

# counted KIND NAME: the sum over a kind's folder in sysfs and that of its sub-group.
counted() {
	local file sum=0
	for file in "${folder%/*}/allocation/$1"*/"$2"; do sum=$((sum + $(<"$file"))); done
	echo $sum
}

# The kernel's "used unusable free" for each kind that it has.
kernel_figures() {
	local folder used unusable kind
	folder=$(generation_file "${disks[0]}")
	for kind in data metadata system mixed; do
		[[ -d ${folder%/*}/allocation/$kind ]] || continue
		used=$(counted $kind bytes_used)
		unusable=$(counted $kind bytes_zone_unusable)
		echo "$kind $used $unusable $(($(counted $kind total_bytes) - used - unusable))"
	done
}

# our_figures FS FILTER: the same from $scratch/usage. FILTER makes the figures of the kind in $kind.
our_figures() {
	btrfs-zoned usage --json --verbose "$1" >"$scratch/usage"
	jq -r '("data", "metadata", "system", "mixed") as $kind | select(.[$kind].total > 0)
		| "\($kind) \('"$2"' | join(" "))"' "$scratch/usage"
}

# shellcheck disable=SC2016 # These are jq's variables.
BY_KIND='.[$kind] | [.used, .unusable, .free]' \
	BY_GROUPS='[.groups[] | select(.kind == $kind) | [.used, .unusable, .free]] | transpose | map(add)'

# Writes 60 files of 1 MiB, and deletes those with an even number and most of the first 20.
churn() {
	head -c 60M /dev/zero | split -b 1M -d - "$mnt/"
	sync -f "$mnt"
	rm "$mnt"/?[02468] "$mnt"/[01][1357]
	sync -f "$mnt"
	btrfs filesystem sync "$mnt"
}

# "devid size allocated allocated" for each disk, as its superblock has them.
dev_items() {
	local disk
	for disk in "${disks[@]}"; do
		btrfs inspect-internal dump-super "$disk" | awk '{ field[$1] = $2 } END {
			print field["dev_item.devid"], field["dev_item.total_bytes"], field["dev_item.bytes_used"], field["dev_item.bytes_used"] }'
	done
}

# The sums over our groups owe nothing to sysfs, and nor do the figures after unmounting.
equals_the_kernel() {
	local unmounted
	mount_btrfs "${disks[@]}"
	churn
	# With this, a newer kernel has a group in both of its sub-groups.
	dd if=/dev/zero of="$mnt/logged" bs=4K count=1 conv=fsync status=none
	btrfs filesystem sync "$mnt"
	same "$(our_figures "$mnt" "$BY_KIND")" "$(kernel_figures)"
	umount "$mnt"
	unmounted=$(our_figures "${disks[0]}" "$BY_KIND")
	same "$(jq -r '.devices[] | "\(.devid) \(.size) \(.used + .unusable + .free) \(.size - .unallocated)"' "$scratch/usage")" \
		"$(dev_items)"
	options=ro mount_btrfs "${disks[@]}"
	same "$unmounted" "$(kernel_figures)"
	same "$(our_figures "$mnt" "$BY_GROUPS")" "$unmounted"
}

test_usage_on_zones_of_reduced_capacity() {
	make_disks zone_size=16 zone_capacity=12 1024
	mkfs.btrfs -qf "${disks[0]}"
	equals_the_kernel
	# 38 MiB were deleted, and the kernel may have dropped groups that became empty.
	same "$(jq '[.groups[] | .capacity - .used - .free] | add' "$scratch/usage")" "$(jq '.reclaim[-1].freed' "$scratch/usage")"
	jq -e '.reclaim[-1].freed > 24 * 1048576 and (.reclaim | map(.moved / .freed) | . == sort)' "$scratch/usage"
	same "$(usage "$mnt" | sed -n '1p; $p')" "$(jq -r '
		"data: \(.data.used) used, \(.data.unusable) unusable, \(.data.free) free, room for \(.room)",
		(.reclaim[-1] | "a reclaim frees \(.freed) by copying \(.moved)")' "$scratch/usage")"
	has "$(btrfs-zoned usage "$mnt")" "btrfs-zoned reclaim --write --free SIZE $mnt"
}

test_usage_on_conventional_zones_and_a_regular_disk_in_zoned_mode() {
	local conventional=12
	# Newer kernels oops at the mount if raid1 spans the regular disk and a partly written zone.
	! kernel_is_at_least 6.13 || conventional=28
	disks=("$(nullb size=512 zone_size=16 zone_nr_conv=$conventional)" "$(nullb size=768 zoned=0)")
	mkfs.btrfs -qf -m single -d single "${disks[0]}"
	mount_btrfs "${disks[0]}"
	btrfs -q device add "${disks[1]}" "$mnt"
	btrfs -q balance start -mconvert=raid1 "$mnt"
	umount "$mnt"
	equals_the_kernel
}

test_usage_on_regular_raid() {
	make_disks zoned=0 1024 1024 1024
	mkfs.btrfs -qf -d raid0 -m raid1 "${disks[@]}"
	equals_the_kernel
	# The live data needs one of its groups, so no reclaim can free them all.
	jq -e '(.reclaim[-1].freed // 0) <= .data.free and .data.used > 0' "$scratch/usage"
}

test_usage_with_mixed_groups() {
	make_disks zoned=0 256
	mkfs.btrfs -qf --mixed "${disks[0]}"
	equals_the_kernel
}

test_usage_with_the_block_group_tree() {
	mkfs.btrfs -O list-all 2>&1 | grep block-group-tree >/dev/null || skip "this mkfs.btrfs cannot make one"
	make_disks zone_size=16 1024
	mkfs.btrfs -qf -O block-group-tree "${disks[0]}"
	equals_the_kernel
}

test_what_was_just_written_is_not_called_unusable() {
	make_disks zone_size=16 1024
	mkfs.btrfs -qf "${disks[0]}"
	mount_btrfs "${disks[0]}"
	dd if=/dev/zero of="$mnt/file" bs=1M count=8 conv=fsync status=none
	same "$(btrfs-zoned usage --json "$mnt" | jq .data.unusable)" 0
}

# A filesystem with deleted data, and its usage in $scratch/usage.
churned() {
	# Without a limit of its own, so small a drive gets one from newer kernels that leaves data no zone.
	make_disks zone_size=16 zone_capacity=12 zone_max_active=14 400
	mkfs.btrfs -qf "${disks[0]}"
	mount_btrfs "${disks[0]}"
	# The kernel's own reclaim would add to the room.
	echo 0 | tee /sys/fs/btrfs/*/{,allocation/*/}bg_reclaim_threshold >/dev/null
	churn
	btrfs-zoned usage --json --verbose "$mnt" >"$scratch/usage"
}

test_the_room_is_what_can_be_written() {
	local room written
	churned
	room=$(jq .room "$scratch/usage")
	note "df said $(df --output=avail -B1 "$mnt" | tail -n 1)"
	succeeds_not dd if=/dev/zero of="$mnt/fill" bs=1M oflag=direct status=none
	written=$(stat -c %s "$mnt/fill")
	note "usage said $room, and $written could be written"
	# Metadata may take two zones on the way.
	((written <= room && room - written <= 24 << 20))
}

test_the_room_before_a_mount_leaves_out_what_that_reserves() {
	local unmounted
	make_disks zone_max_active=14 96
	mkfs.btrfs -qf -msingle "${disks[0]}"
	# The mount may give metadata another zone.
	unmounted=$(btrfs-zoned usage --json "${disks[0]}" | jq '.room + .metadata.total')
	mount_btrfs "${disks[0]}"
	same "$(btrfs-zoned usage --json "$mnt" | jq '.room + .metadata.total')" "$unmounted"
}

# The deleted bytes in data groups, by the kernel's count. A group of 16 MiB holds 12.
dead_data() {
	local used unusable free
	read -r _ used unusable free < <(kernel_figures)
	echo $(((used + unusable + free) * 12 / 16 - used - free))
}

test_moving_the_groups_gives_what_was_estimated() {
	local before
	churned
	before=$(dead_data)
	btrfs -q balance start -d "$mnt"
	btrfs filesystem sync "$mnt"
	((before > 24 << 20))
	same "$(jq '.reclaim[-1].freed - ([.groups[] | select(.kind != "data") | .capacity - .used - .free] | add)' \
		"$scratch/usage")" $((before - $(dead_data)))
}

test_zones_list_agrees_with_blkzone_and_the_chunk_tree() {
	local listed
	make_disks zone_size=16 zone_capacity=12 zone_nr_conv=3 512 512
	mkfs.btrfs -qf -m single -d single "${disks[@]}"
	mount_btrfs "${disks[@]}"
	btrfs -q balance start -mconvert=raid1 "$mnt"
	churn
	mount -o remount,ro "$mnt"
	listed=$(btrfs-zoned zones list --json "${disks[1]}")
	umount "$mnt"
	same "$(btrfs-zoned zones list --json "${disks[1]}")" "$listed"
	same "$(jq -r '.zones[] | select(.chunk) | "\(.chunk.logical) \(.start)"' <<<"$listed" | sort)" \
		"$(stock_dump "${disks[@]}" | sed -nE 's/^chunk ([0-9]+) .* 2:([0-9]+).*/\1 \2/p' | sort)"
	same "$(jq -r '.zones[] | range(.count) as $_ | .written // "none"' <<<"$listed")" "$(
		blkzone report "${disks[1]}" | while read -r _ _ _ _ _ capacity _ pointer rest; do
			case $rest in
			*CONVENTIONAL*) echo none ;;
			*'(fu)'*) echo $((${capacity%,} * 512)) ;;
			*) echo $((pointer * 512)) ;;
			esac
		done
	)"
	same "$(jq -c '[.zones[] | select(.owner == "ring" or .owner == "reserved") | [.first, .count]]' <<<"$listed")" "[[0,2],[4,1]]"
	has "$(btrfs-zoned zones list "${disks[1]}")" "raid1 metadata chunk"
}

# half_deleted FILES: a zoned filesystem that had so many files of 2 MiB.
half_deleted() {
	local number
	# The limit is there for the same reason as in "churned".
	make_disks zone_size=16 zone_max_active=14 448
	mkfs.btrfs -qf -dsingle -mdup "${disks[0]}"
	mount_btrfs "${disks[0]}"
	for ((number = 1; number <= $1; number++)); do head -c 2M /dev/zero >"$mnt/old$number"; done
	sync
	rm "$mnt"/old*[13579]
	sync
}

test_after_a_reclaim_it_promises_only_what_can_be_written() {
	local number
	# One group, so that the kernel finds nothing more to move into the rest of the new one.
	half_deleted 8
	btrfs-zoned reclaim --write --free 8M "$mnt" >/dev/null
	for ((number = 0; ; number++)); do
		dd if=/dev/zero of="$mnt/new$number" bs=1M count=8 oflag=direct status=none 2>/dev/null || break
	done
	sync
	btrfs-zoned usage --json "$mnt" >"$scratch/json"
	succeeds_not dd if=/dev/zero of="$mnt/more" bs=1M count=1 conv=fsync status=none
	same "$(jq -c '[.room < 1048576, .data.set_aside > 0]' "$scratch/json")" '[true,true]'
}

test_reclaim_until_makes_so_much_writable() {
	local target
	# In smaller zones, metadata would take some of the room as the file is written.
	half_deleted 48
	target=$(($(btrfs-zoned usage --json "$mnt" | jq .room) + (12 << 20)))
	btrfs-zoned reclaim --write --until $target "$mnt" >/dev/null
	same "$(btrfs-zoned reclaim --write --json --until $target "$mnt" | jq -c .moves)" '[]'
	dd if=/dev/zero of="$mnt/new" bs=1M count=$(((target >> 20) - 1)) oflag=direct status=none
}

# Devices 1 and 2 are parts of one disk.
warns_of_a_shared_disk() {
	mkfs.btrfs -qfK -draid1 -mraid1 "$@" >/dev/null
	mount_btrfs "$@"
	has "$(btrfs-zoned audit "$mnt")" "devices 1 and 2 both lie on ${whole##*/}"
	has "$(btrfs-zoned policy set "$mnt" 1:ft=1 2:ft=2 2>&1)" "both lie on"
	same "$(btrfs-zoned audit --json "$mnt" | jq -c '[.domains[].loses_metadata]')" '[true,true]'
	btrfs device add -K "$(nullb zoned=0 size=2048)" "$mnt"
	btrfs-zoned policy set "$mnt" 2:ft=1 3:ft=2 &>/dev/null
	btrfs-zoned enforce --write "$mnt" >/dev/null
	same "$(btrfs-zoned audit --json "$mnt" | jq -c '[.warnings[], .domains[].lost_chunks]')" '[0,0]'
	umount "$mnt"
}

test_copies_on_one_disk_are_a_warning() {
	local whole number parts
	need_vm
	whole=$(nullb zoned=0 size=4100)
	for number in 1 2; do addpart "$whole" $number $((2048 + (number - 1) * (4 << 20))) $((4 << 20)); done
	parts=("$whole"?*)
	warns_of_a_shared_disk "${parts[@]}"
	btrfs device scan --forget
	modprobe dm_mod
	for number in 0 1; do dmsetup create --noudevsync "part$number" --table "0 $((4 << 20)) linear ${parts[number]} 0"; done
	warns_of_a_shared_disk /dev/dm-0 /dev/dm-1
}

run_tests
