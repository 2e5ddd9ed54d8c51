#!/bin/bash
# The groups that newer kernels keep apart on zones: no run costs a profile, and the reserve is left in peace.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

has_sub_groups() { compgen -G '/sys/fs/btrfs/*-*/allocation/metadata-treelog' >/dev/null; }

# Makes the kernel write its log, and then commit.
log_something() { dd if="$scratch/seed" of="$mnt/logged" conv=fsync status=none && sync; }

metadata_types() {
	sync
	blockdev --flushbufs "${disks[@]}"
	stock_dump "${disks[@]}" | awk '$1 == "chunk" && $4 ~ /^metadata/ { print $4 }' | sort -u | xargs
}

last_metadata_chunk() { btrfs-zoned usage --json --verbose "$mnt" | jq '[.groups[] | select(.kind == "metadata")][-1].logical'; }

# new_metadata_is PROFILE: has the kernel make a metadata chunk, by commits that fill the last one.
new_metadata_is() {
	local before round
	before=$(last_metadata_chunk)
	log_something
	for ((round = 0; $(last_metadata_chunk) <= before; round++)); do
		((round < 30)) || fail "the kernel made no metadata chunk"
		for _ in {1..12}; do touch "$mnt/logged" && btrfs filesystem sync "$mnt"; done
	done
	same "$(metadata_types)" "metadata|$1"
}

# zoned_with PROFILE MIB...: mkfs.btrfs makes no zoned raid1.
zoned_with() {
	make_disks "${@:2}"
	mkfs.btrfs -qfK -dsingle -mdup "${disks[0]}" >/dev/null
	mount_btrfs "${disks[0]}"
	((${#disks[@]} == 1)) || btrfs -q device add -K "${disks[@]:1}" "$mnt"
	[[ $1 == dup ]] || btrfs -q balance start -mconvert="$1" "$mnt"
	head -c 256K /dev/urandom >"$scratch/seed"
	cp "$scratch/seed" "$mnt/keep"
	sync
}

obstacles() { jq -c '[.stuck[].obstacle] | unique' "$scratch/report"; }

# A run that may fall short.
attempt() { btrfs-zoned "$@" --write --json "$mnt" >"$scratch/report" || same $? 1; }

reclaim_keeps() {
	zoned_with "$@"
	log_something
	attempt reclaim --free 1G
	(($(jq '.moves | length' "$scratch/report") > 0))
	! has_sub_groups || same "$(obstacles)" '["keeps_profile"]'
	new_metadata_is "$1"
}

test_a_reclaim_keeps_dup_metadata() { reclaim_keeps dup 512; }

test_a_reclaim_keeps_raid1_metadata() { reclaim_keeps raid1 512 512; }

test_the_group_of_the_log_stays_until_the_advice_is_followed() {
	local step
	zoned_with dup 1024 512
	log_something
	set_policy 1:role=data_only 2:role=metadata_only
	for step in 3 4 6; do
		STOP_AT=$step LD_PRELOAD=$PWD/build/bin/stop_at.so btrfs-zoned enforce --write "$mnt" &>/dev/null || true
		log_something
	done
	attempt enforce
	if has_sub_groups; then
		same "$(obstacles) $(btrfs-zoned enforce --json "$mnt" | jq -c '[.stuck[].obstacle]')" '["keeps_profile"] ["keeps_profile"]'
		has "$(<"$scratch/report")" "unmount, mount with \`-o notreelog\`, and run again"
	fi
	new_metadata_is dup
	umount "$mnt"
	options=notreelog mount_btrfs "${disks[@]}"
	log_something
	same "$(enforced .stuck) $(holders 'metadata|system') $(metadata_types)" '[] 2 metadata|dup'
}

test_a_fence_spares_a_log_that_began_after_the_plan() {
	# In zones that hold little, a small file reaches past the fence.
	zoned_with dup zone_size=32 zone_capacity=3 2048 2048
	btrfs -q filesystem resize 2:256M "$mnt"
	set_policy 1:role=data_only 2:role=metadata_only
	STOP_AT=1 STOP_SIGNAL=0 STOP_WITH="dd if=/dev/zero of=$mnt/filler bs=1M count=24 conv=fsync status=none" \
		STOP_LOG=$scratch/changes LD_PRELOAD=$PWD/build/bin/stop_at.so attempt enforce --limit 20K
	same "$(head -n 2 "$scratch/changes" | xargs)" "record balance"
	new_metadata_is dup
}

test_moves_keep_a_profile_that_the_kernel_has_forgotten() {
	# In smaller zones the kernel would at once make a chunk of its own accord.
	zoned_with dup zone_size=64 4096
	log_something
	btrfs -q balance start -musage=0 "$mnt"
	same "$(metadata_types)" "metadata|dup"
	attempt reclaim --free 1G
	same "$(jq 'any(.moves[]; .kind == "metadata")' "$scratch/report") $(metadata_types)" "true metadata|dup"
}

test_a_single_group_is_shown_and_the_advice_removes_it() {
	local advice
	zoned_with dup 512
	log_something
	if has_sub_groups; then
		btrfs -q balance start -musage=0 "$mnt"
		log_something
	else
		btrfs -q balance start -f -mconvert=single,limit=1 -sconvert=dup,soft "$mnt"
	fi
	same "$(metadata_types)" "metadata|dup metadata|single"
	same "$(btrfs-zoned usage --json "$mnt" | jq -c '.metadata.profiles | sort')" '["dup","single"]'
	has "$(btrfs-zoned usage "$mnt")" "the metadata groups differ in profile"
	refused "metadata is both" btrfs-zoned reclaim --write --free 1M "$mnt"
	advice=$(cut -d'`' -f2 "$scratch/err")
	${advice/PROFILE/dup}
	new_metadata_is dup
}

# Metadata alone on the larger device, where each mount of a newer kernel makes its reserve.
remounted_with_roles() {
	zoned_with dup "$@"
	set_policy 1:role=data_only 2:role=metadata_only
	same "$(enforced .stuck) $(holders data)" "[] 1"
	# The kernel would take an empty group, if there were one.
	cp "$scratch/seed" "$mnt/keep2"
	sync
	btrfs -q balance start -dusage=0 "$mnt"
	umount "$mnt"
	mount_btrfs "${disks[@]}"
	! has_sub_groups || same "$(holders data)" "1 2"
}

reserve_is_left_in_peace() {
	remounted_with_roles "$@"
	btrfs-zoned audit "$mnt"
	second_run_moves_nothing
	umount "$mnt"
	btrfs-zoned audit "${disks[@]}"
	options=ro mount_btrfs "${disks[@]}"
	btrfs-zoned audit "$mnt"
	umount "$mnt"
	mount_btrfs "${disks[@]}"
	second_run_moves_nothing

	set_policy 1:role=any 2:role=never
	same "$(enforced .stuck) $(holders '.*')" "[] 1"
}

test_the_reserve_breaks_no_rule_but_drains() { reserve_is_left_in_peace 512 1024; }

test_the_reserve_breaks_no_rule_in_a_conventional_zone() { reserve_is_left_in_peace zone_nr_conv=24 512 1024; }

test_reclaimed_data_does_not_land_in_a_misplaced_reserve() {
	remounted_with_roles 512 1024
	cp "$scratch/seed" "$mnt/dead" && sync
	rm "$mnt/dead" && sync
	attempt reclaim --free 1G
	same "$(jq 'any(.moves[]; .kind == "data" and .used > 0)' "$scratch/report")" true
	same "$(holders data)" 1
	cmp "$scratch/seed" "$mnt/keep2"
}

run_tests
