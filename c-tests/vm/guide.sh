#!/bin/bash
# The commands of docs/guide.md, as they stand there.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

# The guest has no systemd.
systemctl() { [[ -f build/stage/lib/systemd/system/${*: -1} ]]; }

# follow SECTION NAME...: runs its commands, with each of "disks" in the place of one name in /dev.
follow() {
	local command index names=("${@:2}") count=0
	while read -r command; do
		for index in "${!names[@]}"; do command=${command//\/dev\/${names[index]}/${disks[index]}}; done
		echo "\$ $command" >>"$scratch/said"
		# Only check may find fault, and a later command would fail if that had stayed.
		eval "${command//\/mnt/$mnt}" >>"$scratch/said" </dev/null || [[ $? == 3 && $command == *check* ]] ||
			fail "$(<"$scratch/said")"
		count=$((count + 1))
	done < <(awk -v title="## $1" '/^## / { wanted = $0 == title } /^```/ { inside = $0 == "```sh"; next } wanted && inside' docs/guide.md)
	((count > 2)) || fail "the guide has no section $1"
}

test_metadata_on_an_ssd() {
	format '-draid1 -mraid1' 8192 8192
	scatter 2
	disks+=("$(nullb zoned=0 size=1024)" "$(nullb zoned=0 size=1024)")
	follow 'Metadata on an SSD' sda sdb nvme0n1 nvme1n1
	same "$(holders 'metadata|system') / $(holders data)" "3 4 / 1 2"
}

test_two_controllers() {
	format '-draid1 -mraid1' 8192 8192 8192 8192
	scatter 2
	follow 'Two controllers' sda sdb sdc sdd
	has "$(<"$scratch/said")" "The devices are paired"
	same "$(shared_domains 2 1 1 2 2)" 0
}

test_i_added_a_disk() {
	format '-draid1 -mraid1' 4096 4096
	scatter 4 830
	disks=("$(nullb zoned=0 size=8192)")
	follow 'I added a disk' sdc
	has "$(<"$scratch/said")" "Won room for"
}

test_retire_disks() {
	format '-draid1 -mraid1' 8192 8192 8192 8192
	scatter 2
	remember
	follow 'Retire disks' sda sdb
	same "$(device_sizes | wc -w) $(sum_files)" "2 $files_before"
}

test_it_will_not_mount() {
	local chunk
	disks=("$(nullb size=512)")
	format_disks '-dsingle -mdup'
	cp "$scratch/seed" "$mnt/keep"
	remember
	umount "$mnt"
	read -ra chunk < <(stripes_of metadata)
	locate_stripe "${chunk[1]}"
	append_to "$disk" "$zone" 16384
	append_to "$disk" 0 4096
	succeeds_not mount_btrfs "${disks[@]}"
	follow 'It will not mount' sda
	same "$(sum_files)" "$files_before"
}

test_it_is_full_but_df_says_it_is_not() {
	format '-dsingle -mdup' 12288
	scatter 5
	follow 'It is full, but df says it is not'
	has "$(<"$scratch/said")" "Freed "
	(($(btrfs filesystem usage -b "$mnt" | awk '/Device unallocated/ { print $3 }') >= 8 << 30))
}

run_tests
