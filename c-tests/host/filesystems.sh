#!/bin/bash
# Files that stock tools formatted. Nothing is mounted.
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh
# shellcheck source=c-tests/btrfs.sh
. c-tests/btrfs.sh

# new_files NAME...: sparse, of 2 GiB, in the current folder.
new_files() {
	cd "$scratch"
	truncate -s 2G "$@"
}

is_named_and_spared() {
	local before
	before=$(head -c 1M disk | md5sum)
	same "$(btrfs-zoned report --json disk | jq -r .content)" "$1"
	refused "holds $1" test-helper append-blank disk 1
	same "$(head -c 1M disk | md5sum)" "$before"
}

test_ext4_is_named() {
	new_files disk
	mkfs.ext4 -q disk
	is_named_and_spared ext4
}

test_xfs_is_named() {
	new_files disk
	mkfs.xfs -q disk
	is_named_and_spared XFS
}

test_stock_tools_accept_what_we_seal_with_each_checksum() {
	local checksum mirror
	new_files disk
	for checksum in crc32c xxhash sha256 blake2; do
		mkfs.btrfs -qf --csum $checksum disk
		test-helper relabel disk $checksum 1
		test-helper set-policy disk role=data_only,ft=2
		for mirror in 0 1; do
			same "$(super_field disk label $mirror)" $checksum-1
			same "$(super_field disk dev_item.type $mirror) $(super_field disk dev_item.dev_group $mirror)" "$((0x2200 + 120)) 2"
			has "$(btrfs inspect-internal dump-super -s $mirror disk | grep '^csum\b')" '[match]'
		done
		same "$(test-helper dump disk)" "$(stock_dump disk)"
	done
}

test_a_spoilt_primary_is_recovered_from_its_mirror() {
	new_files disk
	mkfs.btrfs -q disk
	dd if=/dev/zero of=disk bs=4K seek=16 count=1 conv=notrunc status=none
	succeeds_not btrfs check disk
	btrfs-zoned super recover --write disk
	check_clean disk
}

test_plan_and_audit_start_from_the_filesystem() {
	local status=0
	new_files a b other
	mkfs.btrfs -q -d raid1 -m raid1 a b
	mkfs.btrfs -q other
	btrfs-zoned audit a:ft=1 b:ft=2
	btrfs-zoned audit --json a:role=metadata_only b >findings || status=$?
	same "$status $(jq -c '[.findings[] | [.violation, .devid]]' findings)" '3 [["wrong_role",1]]'
	same "$(btrfs-zoned plan --json --alloc data:raid1:1 a 1T | jq -c '[.chunks[0].stripes[].devid]')" "[3,1]"
	refused "different filesystems" btrfs-zoned audit a other
}

test_audit_sums_up_by_cause_before_it_lists_chunks() {
	new_files a b
	mkfs.btrfs -q -d raid1 -m raid1 a b
	refused "broken by 3 of 3" btrfs-zoned audit a:role=data_only b:role=metadata_only
	has "$(head -n 1 out)" "broken by 3 of 3 chunks"
	has "$(sed -n 2,4p out)" "1 chunk, 8 MiB: system on device 1, which is data_only"
	same "$(tail -n +5 out | grep -c '^Chunk ')" 3
}

test_super_show_tells_the_policy_that_counts() {
	new_files disk
	mkfs.btrfs -q disk
	# This changes only the superblock's copy.
	test-helper set-policy disk role=data_only
	same "$(btrfs-zoned super show --json disk | jq -c '[.mirrors[0].dev_item.policy.role, .policy.role]')" '["data_only","none"]'
	has "$(btrfs-zoned super show disk)" "Policy in force: none"
}

test_the_c_examples_audit_and_plan() {
	new_files a b
	mkfs.btrfs -q -d raid1 -m raid1 a b
	same "$(audit b)" "1 devices found, 1 missing; mounted at no place"$'\n'"device 2: b (named)"
	refused "not a UUID" audit UUID=1
	has "$(plan raid1 4T:ft=1 4T:ft=1 2T:ft=2)" "$(((2 << 40) - (1 << 20))) bytes fit; then raid1 needs 2 fault domains"
	refused raid1c3 plan raid7 1T
}

test_usage_and_zones_list_refuse_what_they_cannot_read() {
	new_files disk
	refused "no btrfs" btrfs-zoned usage disk
	refused "no zones" btrfs-zoned zones list disk
	mkfs.btrfs -q disk
	refused "no zones" btrfs-zoned zones list disk
	same "$(btrfs-zoned usage --json disk | jq '.data.used + .metadata.used + .system.used')" "$(super_field disk bytes_used)"
	has "$(usage disk)" "1 of 3 groups are empty"
}

test_mkzonefs_needs_zones_and_force() {
	new_files disk
	refused "not a zoned" mkzonefs disk
	btrfs-zoned image create image --size 64M --zone-size 4M
	mkzonefs -L name image
	same "$(blkid -p -o value -s TYPE -s LABEL image | sort | xargs)" "name zonefs"
	refused "holds zonefs" mkzonefs image
}

run_tests
