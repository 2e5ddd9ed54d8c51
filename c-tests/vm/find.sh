#!/bin/bash
# Finding a filesystem by each of its names, mounted or not.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

label="my tank"

# three_disks ATTRIBUTE...: a filesystem with chunks on all of them, whose subvolume @ has a folder.
three_disks() {
	make_disks "$@" 2048 3072 4096
	mkfs.btrfs -qf -L "$label" -d single -m single "${disks[@]}"
	uuid=$(super_field "${disks[0]}" fsid)
	mount_btrfs "${disks[@]}"
	btrfs -q subvolume create "$mnt/@"
	mkdir "$mnt/@/folder"
	btrfs -q balance start -mconvert=raid1 "$mnt"
	head -c 9M /dev/zero >"$mnt/@/folder/file"
	umount "$mnt"
}

answers() { btrfs-zoned audit --json "$@" && btrfs-zoned plan --json --alloc metadata:raid1:3 data:single:5 "$@"; }

as_nobody() { setpriv --reuid=65534 --regid=65534 --clear-groups "$@"; }

every_name_gives_the_same() {
	local name expected
	need_vm
	three_disks "$@"
	expected=$(answers "${disks[@]}")
	same "$(head -n 1 <<<"$expected" |
		jq -r '.chunks[] | "\(.logical) \(.stripes | map("\(.devid):\(.physical)") | join(" "))"')" \
		"$(stock_dump "${disks[@]}" | grep ^chunk | cut -d' ' -f2,5-)"
	local names=("UUID=$uuid" "UUID=${uuid^^}" "LABEL=$label" "${disks[1]}")
	for name in "${names[@]}"; do same "$(answers "$name")" "$expected"; done
	# Read-only, so that the generation stays.
	options=ro,subvol=@ mount_btrfs "${disks[@]}"
	for name in "$mnt" "$mnt/folder" "${names[@]}"; do same "$(answers "$name")" "$expected"; done
	same "$(answers "${disks[2]}" "${disks[0]}" "${disks[1]}")" "$expected"
	same "$(answers --no-scan "${disks[2]}")" "$expected"
}

test_every_name_gives_the_same_on_regular_disks() { every_name_gives_the_same zoned=0; }
test_every_name_gives_the_same_on_zoned_disks() { every_name_gives_the_same zone_size=16 zone_capacity=12; }

test_audits_during_a_balance_never_fail() {
	local round balancing
	need_vm
	three_disks zoned=0
	mount_btrfs "${disks[@]}"
	while [[ ! -e $scratch/stop ]]; do btrfs -q balance start --full-balance "$mnt"; done &
	balancing=$!
	for round in {1..25}; do btrfs-zoned audit --json "$mnt" || echo "\"round $round failed\""; done >"$scratch/audits"
	for round in {1..5}; do btrfs-zoned usage "$mnt" >/dev/null || echo "\"usage failed\""; done >>"$scratch/audits"
	touch "$scratch/stop"
	wait $balancing
	# Each answer is of one moment: its chunks add up to what its devices have allocated.
	same "$(jq -sc 'map(([.chunks[] | .stripe_length * (.stripes | length)] | add) == ([.devices[].bytes_used] | add)) | unique' \
		"$scratch/audits")" "[true]"
	round=$(jq -s 'map([.chunks[].logical]) | unique | length' "$scratch/audits")
	note "25 audits saw $round different chunk maps"
	((round > 5))
}

test_a_copy_of_a_member_and_a_label_used_twice_name_both() {
	local copy name
	need_vm
	make_disks zoned=0 200 200 200
	copy=${disks[2]}
	mkfs.btrfs -qf -L twice -m raid1 "${disks[@]:0:2}"
	dd if="${disks[0]}" of="$copy" bs=1M count=1 status=none conv=fsync
	for name in LABEL=twice "${disks[1]}"; do
		refused "$copy" btrfs-zoned audit "$name"
		has "$(<"$scratch/err")" "${disks[0]}"
	done
	btrfs-zoned audit "${disks[@]:0:2}"

	mkfs.btrfs -qf -L twice "$copy"
	refused "$(super_field "$copy" fsid)" btrfs-zoned audit LABEL=twice
	has "$(<"$scratch/err")" "$(super_field "${disks[0]}" fsid)"
	refused "no btrfs has the label" btrfs-zoned audit LABEL=once
}

test_an_absent_member_is_said_first_and_only_disks_start_a_scan() {
	need_vm
	make_disks zoned=0 200 200
	mkfs.btrfs -qf -L pair -m raid1 -d raid1 "${disks[@]}"
	btrfs-zoned audit --no-scan "${disks[0]}" >"$scratch/text"
	has "$(head -n 1 "$scratch/text")" "Device 2 is missing"
	refused "scanning is off" btrfs-zoned audit --no-scan LABEL=pair

	dd if="${disks[0]}" of="$scratch/image" bs=1M conv=sparse status=none
	strace -o "$scratch/trace" -e trace=%file btrfs-zoned plan "$scratch/image" >"$scratch/text"
	has "$(head -n 1 "$scratch/text")" "Device 2 is missing"
	succeeds_not grep -e /sys/class/block -e "${disks[1]}" "$scratch/trace"

	strace -o "$scratch/trace" -e trace=%file btrfs-zoned audit "${disks[0]}"
	has "$(<"$scratch/trace")" "${disks[1]}"
	succeeds_not grep -e O_RDWR -e O_WRONLY "$scratch/trace"

	echo 0 >"$nullb_root/${disks[1]##*/}/power"
	btrfs-zoned audit --json LABEL=pair >"$scratch/json" 2>"$scratch/err"
	same "$(jq -c '[.devices[].missing]' "$scratch/json")" "[false,true]"
	has "$(<"$scratch/err")" "Device 2 is missing"
	options=degraded,ro mount_btrfs "${disks[0]}"
	same "$(btrfs-zoned audit --json "$mnt")" "$(<"$scratch/json")"
	same "$(audit "$mnt")" "1 devices found, 1 missing; mounted at $mnt"$'\n'"device 1: ${disks[0]}"
}

test_a_member_with_a_damaged_ring_is_found() {
	need_vm
	make_disks 512 512
	mkfs.btrfs -qf -L hurt -m single -d single "${disks[@]}"
	write_at "${disks[1]}" "$(zone_field "${disks[1]}" 0 wptr)" 4096
	# blkid finds nothing, or takes the garbage for a superblock.
	[[ $(blkid -p "${disks[1]}" || true) != *'LABEL="hurt"'* ]] || fail "blkid knows it all the same"
	# The C example lists what it found before it reads the trees.
	refused "${disks[1]}" audit "${disks[0]}"
	same "$(<"$scratch/out")" "2 devices found, 0 missing; mounted at no place
device 1: ${disks[0]} (named)
device 2: ${disks[1]}"
	refused "${disks[1]}" btrfs-zoned audit LABEL=hurt
	has "$(<"$scratch/err")" "super recover"
}

test_without_root_it_says_what_needs_root() {
	local name
	need_vm
	make_disks zoned=0 200
	mkfs.btrfs -qf -L mine "${disks[0]}"
	chmod 755 "$scratch"
	for name in LABEL=mine "${disks[0]}"; do refused "needs root" as_nobody btrfs-zoned plan "$name"; done
	mount_btrfs "${disks[0]}"
	for name in "$mnt" LABEL=mine "${disks[0]}"; do refused "needs root" as_nobody btrfs-zoned audit "$name"; done
}

run_tests
