#!/bin/bash
# The policy record, as the kernel stores it and as every reader finds it.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

ATTRIBUTE=trusted.btrfs-zoned.policy

shown() { btrfs-zoned policy show --json "$@" | jq -c '[.devices[] | [.source, .policy.role, .policy.fault_domain]]'; }

warnings() { { btrfs-zoned audit --json "$@" || true; } | jq -c '[.warnings[] | [.kind, .devid]]'; }

test_it_is_stored_at_the_top_level_whichever_subvolume_is_mounted() {
	local expected='[["record","metadata",1],["record","none",2]]'
	format '-draid1 -mraid1' 1024 1024
	btrfs subvolume create "$mnt/@" >/dev/null
	umount "$mnt"
	options=subvol=@ mount_btrfs "${disks[@]}"
	set_policy "${disks[0]}:role=metadata" 2:ft=2
	set_policy 1:ft=1
	same "$(shown "$mnt")" "$expected"
	same "$(getfattr -m - "$mnt" 2>/dev/null)$(grep -c btrfs /proc/self/mounts)" 1
	umount "$mnt"
	same "$(shown "${disks[1]}")" "$expected"
	has "$(btrfs inspect-internal dump-tree -t 5 "${disks[0]}" | tr -d '\0')" "name: $ATTRIBUTE"
	same "$(btrfs-zoned plan --json --summary --alloc data:raid1:1 "${disks[0]}" | jq -r .mode)" role,ft-group
	refused "is not mounted" btrfs-zoned policy set "${disks[0]}" 1:ft=2
	btrfstune -fu "${disks[0]}" >/dev/null
	btrfs device scan --forget
	same "$(shown "${disks[1]}")" "$expected"

	mount_btrfs "${disks[@]}"
	test-helper policy clear "$mnt"
	same "$(shown "$mnt") $(getfattr -m - "$mnt" 2>/dev/null)" '[["none","none",0],["none","none",0]] '
}

test_it_survives_a_replace_but_not_a_new_device_with_the_same_devid() {
	format '-dsingle -msingle' 1024 1024 1024
	set_policy 1:role=data 2:ft=2 3:role=never
	btrfs replace start -BK 1 "$(nullb zoned=0 size=1024)" "$mnt"
	btrfs device remove 3 "$mnt"
	btrfs device add -K "$(nullb zoned=0 size=1024)" "$mnt"
	same "$(shown "$mnt")" '[["record","data",0],["record","none",2],["none","none",0]]'
	same "$(warnings "$mnt")" '[]'
}

test_a_policy_that_cannot_be_met_is_stored_with_a_warning() {
	format '-draid1 -mraid1' 1024 1024 256
	has "$(btrfs-zoned policy set "$mnt" 1:ft=1 2:ft=1 3:ft=1 2>&1)" "raid1 needs 2 fault domains"
	has "$(test-helper policy audit "$mnt")" "caveat 4 the policy cannot be met"
	fallocate -l 600M "$mnt/large" && sync
	has "$(btrfs-zoned policy set "$mnt" 3:ft=2 2>&1)" "the policy cannot be met for"
	refused "linear on device 1, round-robin on device 2" btrfs-zoned policy set "$mnt" 1:mode=linear 2:mode=round-robin
	refused "no device 9" btrfs-zoned policy set "$mnt" 1:ft=3 9:ft=1
	same "$(shown "$mnt")" '[["record","none",1],["record","none",1],["record","none",2]]'
}

test_preferences_are_listed_apart_and_leave_the_exit_status_alone() {
	format '-dsingle -msingle' 2048 2048
	set_policy 1:role=last_resort
	same "$(btrfs-zoned audit --json "$mnt" | jq -c '[.findings, (.preferences | map(.shortfall) | unique)]')" '[[],["worse_rank"]]'
	has "$(test-helper policy audit "$mnt")" "unmet 1"
}

test_a_copied_or_unreadable_record_is_not_believed() {
	local value
	format '-dsingle -msingle' 1024
	set_policy 1:role=never 2>/dev/null
	value=$(getfattr -e hex -n $ATTRIBUTE "$mnt" 2>/dev/null | sed -n 's/.*=//p')
	umount "$mnt"
	format '-dsingle -msingle' 1024
	setfattr -n $ATTRIBUTE -v "$value" "$mnt"
	same "$(shown "$mnt") $(warnings "$mnt")" '[["none","none",0]] []'

	setfattr -n $ATTRIBUTE -v "${value:0:18}02${value:20}" "$mnt"
	same "$(warnings "$mnt")" '[["record_unreadable",null]]'
	refused "version 2" btrfs-zoned policy set "$mnt" 1:ft=1
	refused "version 2" btrfs-zoned enforce --write "$mnt"
	btrfs-zoned policy clear "$mnt"
	same "$(warnings "$mnt")" '[]'
}

run_tests
