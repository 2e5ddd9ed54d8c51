# shellcheck shell=bash
# Holding the verdicts and the advice of "check" against the kernel.
# shellcheck source=c-tests/vm/damage.sh
. c-tests/vm/damage.sh

# make_filesystem [PROFILE]: on "disks", with a file in it and metadata of that profile.
# shellcheck disable=SC2120 # The suites pass one.
make_filesystem() {
	local profile=${1:-dup}
	disk=${disks[0]}
	[[ $profile != raid* ]] || kernel_is_at_least 6.7 || skip "this kernel has no zoned $profile"
	# Only the kernel makes a plain disk a member of a zoned filesystem.
	if [[ $(zone_bytes "${disks[-1]}") == 0 && ${#disks[@]} == 2 ]]; then
		mkfs.btrfs -qf -d single -m single "$disk"
		mount_btrfs "$disk"
		btrfs device add "${disks[1]}" "$mnt"
	else
		mkfs.btrfs -qf -d single -m "${profile/raid*/single}" "${disks[@]}"
		mount_btrfs "${disks[@]}"
	fi
	[[ $profile != raid* ]] || btrfs balance start -f -mconvert="$profile" -sconvert="$profile" "$mnt"
	head -c 300K /dev/urandom | tee "$scratch/file" >"$mnt/file"
	umount "$mnt"
}

# pick_stripe KIND INDEX: sets "disk" and "zone" to a stripe of the chunk that was written last.
pick_stripe() {
	local chunk
	read -ra chunk <<<"$(stripes_of "$1")"
	locate_stripe "${chunk[$2 + 1]}"
}

# finds CAUSE FATAL: "check" exits with 3, and has a problem with that cause and weight.
finds() {
	local status=0
	btrfs-zoned check --json --no-scan "${disks[@]}" >"$scratch/json" || status=$?
	has "$(<"$scratch/json")" "\"cause\":\"$1\",\"fatal\":$2"
	same $status 3
}

names() {
	succeeds_not mount_btrfs "${disks[@]}"
	finds "$1" true
}

mounts_despite() {
	finds "$1" false
	options=ro mount_btrfs "${disks[@]}"
	umount "$mnt"
}

is_whole() {
	has "$(btrfs-zoned check "${disks[@]}")" "will mount."
	mount_btrfs "${disks[@]}"
	cmp "$scratch/file" "$mnt/file"
	has "$(btrfs scrub start -Br "$mnt")" "no errors found"
	echo more >"$mnt/later"
	# btrfs-progs before 6.7 cannot open zoned raid1, so the kernel moves every block out of it.
	((${#disks[@]} == 1)) || btrfs balance start -f -mconvert=dup -sconvert=dup "$mnt"
	umount "$mnt"
	check_clean "${disks[0]}"
}

# verdict [OPTION...]: the JSON of "check" on "disks", also in $scratch/json.
# shellcheck disable=SC2120 # The suites pass some.
verdict() { { btrfs-zoned check --json --no-scan "$@" "${disks[@]}" || (($? == 3)); } | tee "$scratch/json"; }

# advice_for CAUSE: that of the first such problem.
advice_for() { verdict | jq -er --arg cause "$1" 'first(.problems[] | select(.cause == $cause)).advice'; }

# follow ADVICE: runs its command and makes its mount, as far as it names them.
follow() {
	local command=${1#*run: }
	echo "following: $1"
	[[ $command == "$1" ]] || eval "${command%%; then *}"
	[[ ! $1 =~ mount\ with\ -o\ ([a-z=,]*[a-z]) ]] || options=${BASH_REMATCH[1]} mount_btrfs "${disks[@]}"
}

# Sets "mounts" to what the kernel does with "disks", after asserting that "check" said so.
agrees_with_the_kernel() {
	local said
	said=$(verdict)
	mounts=true
	IN_TEST_VM='' mount_btrfs "${disks[@]}" && umount "$mnt" || mounts=false
	has "$said" "\"will_mount\":$mounts,\"may_not_mount\":false"
}

# mkfs.btrfs 6.2 cannot write a dup chunk that is half conventional, so one is copied together
# from "original". "zone" is then its conventional one.
make_dup_across_zone_types() {
	local each written
	make_disks 256
	make_filesystem
	pick_stripe metadata 0
	original=$disk
	make_disks zone_nr_conv=$((zone + 1)) 256
	disk=${disks[0]}
	dd if="$original" of="$disk" bs=4096 count=1 skip=$(($(zone_field "$original" 0 wptr) / 4096 - 1)) iflag=direct oflag=direct
	for ((each = 2; each < 16; each++)); do
		written=$(zone_field "$original" $each wptr)
		((written == 0)) || copy_range "$original" "$disk" $((each << 22)) "$written"
	done
	btrfs device scan --forget
}
