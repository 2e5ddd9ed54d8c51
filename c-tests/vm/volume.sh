#!/bin/bash
# Filesystems that the kernel wrote: our chunk map, our predictions and our audit.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

same_as_stock() {
	local stock
	stock=$(stock_dump "$@")
	has "$stock" chunk
	same "$(test-helper dump "$@")" "$stock"
}

# predicts COMMAND MIN-EXACT: every chunk that COMMAND makes must be where we say, ties aside.
predicts() {
	local counts exact ties
	sync -f "$mnt"
	counts=$(test-helper predict "cd $mnt && { $1; } >/dev/null 2>&1; sync -f ." "${disks[@]}")
	read -r exact ties metadata_chunks <<<"$counts"
	note "$exact chunks exact, $ties ties; $metadata_chunks of them metadata"
	((exact >= $2 && exact + ties > 0))
}

# Fills the volume, frees some chunks, and fills the holes.
predicts_regular() {
	make_disks zoned=0 "${@:2}"
	mkfs.btrfs -qf -d "$1" -m raid1 "${disks[@]}"
	mount_btrfs "${disks[@]}"
	# shellcheck disable=SC2016 # The helper's shell expands it.
	local fill='i=0; while fallocate -l 900M $$.$i; do i=$((i + 1)); done'
	predicts "$fill" 5
	rm "$mnt"/*.[1-7] && sync -f "$mnt"
	btrfs balance start -dvrange=$((2 << 30))..$((3 << 30)) "$mnt"
	predicts "$fill" 0
	umount "$mnt"
	same_as_stock "${disks[@]}"
}

test_predict_single() { predicts_regular single 9001 6103 3207; }
test_predict_dup() { predicts_regular dup 19001 12103 5207; }
test_predict_raid0() { predicts_regular raid0 12001 7103 3207; }
test_predict_raid1() { predicts_regular raid1 15001 11103 7207; }
test_predict_raid10() { predicts_regular raid10 14001 12103 9207 7309 4411; }
test_predict_raid5() { predicts_regular raid5 14001 11103 7207 3309; }
test_predict_raid6() { predicts_regular raid6 14001 12103 9207 7309 4411; }
test_predict_chunks_of_a_tenth_of_the_volume() {
	make_disks zoned=0 2501 1703
	mkfs.btrfs -qf -d raid0 -m raid1 "${disks[@]}"
	mount_btrfs "${disks[@]}"
	predicts 'fallocate -l 3G big' 5
}

# Each zone's pointer, as blkzone has it, must be its group's. So must its capacity.
pointers_match() {
	local devid physical offset capacity count=0
	local -A zones
	for devid in "${!disks[@]}"; do
		while read -r _ start _ _ _ cap _ wptr rest; do
			[[ $rest != *'(fu)'* ]] || wptr=${cap%,}
			zones[$((devid + 1)):$((${start%,} * 512))]="$((wptr * 512)) $((${cap%,} * 512))"
		done < <(blkzone report "${disks[devid]}")
	done
	test-helper pointers "${disks[@]}" >"$scratch/pointers"
	while read -r devid physical offset capacity; do
		same "$offset $capacity" "${zones[$devid:$physical]}"
		count=$((count + 1))
	done <"$scratch/pointers"
	note "$count write pointers match"
	((count > 20))
}

# Data, and enough small files to need more metadata chunks.
ZONED_WORK='dd if=/dev/zero of=big bs=1M count=200 conv=fsync; head -c 4000K /dev/zero | split -b 2000 -a 4'

test_zoned_with_dup_metadata() {
	make_disks zone_capacity=3 600 520 320
	# Debian 12's mkfs crashes on zoned dup with several devices.
	mkfs.btrfs -qf -n 4096 -d single -m single "${disks[@]}"
	mount_btrfs "${disks[@]}"
	btrfs balance start -mconvert=dup "$mnt"
	predicts "$ZONED_WORK" 30
	((metadata_chunks > 0))
	test-helper dump "${disks[@]}" >"$scratch/while-mounted"
	umount "$mnt"
	same "$(<"$scratch/while-mounted")" "$(stock_dump "${disks[@]}")"
	(($(super_field "${disks[0]}" chunk_root_level) > 0))
	pointers_match
}

test_zoned_with_raid1_metadata() {
	make_disks 700 560 400
	mkfs.btrfs -qf -d single -m single "${disks[@]}"
	mount_btrfs "${disks[@]}"
	btrfs balance start -mconvert=raid1 "$mnt"
	predicts "$ZONED_WORK" 30
	((metadata_chunks > 0))
	umount "$mnt"
	pointers_match
}

# reads_without PROFILE CHECKSUM DEVICES MISSING: any MISSING of the devices can be left out.
reads_without() {
	local sizes=() stock first second rest
	while ((${#sizes[@]} < $3)); do sizes+=(150000); done
	make_disks zoned=0 "${sizes[@]}"
	mkfs.btrfs -qf -n 4096 --csum "$2" -d single -m "$1" "${disks[@]}"
	mount_btrfs "${disks[@]}"
	# Each commit moves the tree on, so that its blocks end up in several stripes.
	for first in 1 2 3 4 5 6; do fallocate -l 20G "$mnt/$first" && sync -f "$mnt"; done
	umount "$mnt"
	(($(super_field "${disks[0]}" chunk_root_level) > 0))
	same_as_stock "${disks[@]}"
	stock=$(stock_dump "${disks[@]}")
	for ((first = 0; $4 > 0 && first < $3; first++)); do
		for ((second = first; second < ($4 > 1 ? $3 : first + 1); second++)); do
			rest=("${disks[@]}")
			unset "rest[$first]" "rest[$second]"
			same "$(test-helper dump "${rest[@]}")" "$stock"
		done
	done
}

test_metadata_raid0() { reads_without raid0 xxhash 3 0; }
test_metadata_raid10() { reads_without raid10 sha256 4 1; }
test_metadata_raid1c3() { reads_without raid1c3 blake2 3 2; }
test_metadata_raid1c4() { reads_without raid1c4 crc32c 4 2; }
test_metadata_raid5() { reads_without raid5 crc32c 4 1; }
test_metadata_raid6() { reads_without raid6 crc32c 5 2; }

test_a_changed_uuid_and_large_nodes() {
	make_disks zoned=0 4096
	mkfs.btrfs -qf -n 65536 "${disks[0]}"
	btrfstune -m "${disks[0]}"
	mount_btrfs "${disks[0]}"
	fallocate -l 1G "$mnt/file"
	umount "$mnt"
	same_as_stock "${disks[0]}"
}

test_a_filesystem_that_grew_from_a_seed() {
	make_disks zoned=0 150000 4096
	mkfs.btrfs -qf -n 4096 "${disks[0]}"
	mount_btrfs "${disks[0]}"
	fallocate -l 120G "$mnt/file"
	umount "$mnt"
	btrfstune -S 1 "${disks[0]}"
	mount_btrfs "${disks[0]}"
	btrfs device add "${disks[1]}" "$mnt"
	umount "$mnt"
	same_as_stock "${disks[1]}" "${disks[0]}"
	same "$(btrfs-zoned plan --json --alloc data:single:all "${disks[@]}" | jq -c '[.chunks[].stripes[].devid] | unique')" '[2]'
}

test_audit_finds_mirrors_in_one_domain() {
	local expected status=0
	make_disks zoned=0 9000 8000 4000 3000
	mkfs.btrfs -qf -d raid1 -m raid1 "${disks[@]}"
	mount_btrfs "${disks[@]}"
	fallocate -l 10G "$mnt/file" && sync -f "$mnt"
	btrfs-zoned audit "${disks[@]}"
	btrfs-zoned audit --json "${disks[0]}:ft=1" "${disks[1]}:ft=1" "${disks[2]}:ft=2" "${disks[3]}:ft=2" \
		>"$scratch/audit" || status=$?
	same $status 3
	umount "$mnt"
	expected=$(stock_dump "${disks[@]}" | awk '$1 == "chunk" && ($5 + 0 <= 2) == ($6 + 0 <= 2) {print $2}')
	[[ -n $expected ]]
	same "$(jq '.findings[] | select(.violation == "shared_domain").logical' "$scratch/audit")" "$expected"
	same "$(jq '[.domains[].lost_chunks] | add' "$scratch/audit")" "$(wc -l <<<"$expected")"
}

run_tests
