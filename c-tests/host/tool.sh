#!/bin/bash
# The tool on images and described devices.
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh

tool() { btrfs-zoned "$@"; }

# Makes $image: 64 zones of 4 MiB.
new_image() {
	image=$scratch/image
	tool image create "$image" --size 256M --zone-size 4MiB "$@"
}

# placed ARGUMENT...: the devids of each planned chunk.
placed() { tool plan --json "$@" | jq -c '[.chunks[] | [.stripes[].devid]]'; }

exits_with() {
	local status=0
	"${@:2}" >"$scratch/out" 2>"$scratch/err" || status=$?
	same "$status $(wc -l <"$scratch/err")" "$1 1"
}

test_every_command_has_help() {
	local command
	for command in "image create" report "super show" "super history" "super recover" plan audit; do
		has "$(tool --help)" "  ${command% *} "
		# shellcheck disable=SC2086 # Two words are two arguments.
		has "$(tool $command --help)" "btrfs-zoned $command"
	done
}

test_a_failure_is_one_line_and_its_own_status() {
	exits_with 2 tool frobnicate
	exits_with 2 tool report
	exits_with 2 tool report --frobnicate x
	exits_with 1 tool report "$scratch/absent"
	exits_with 1 tool super show "$scratch"
	exits_with 1 tool plan --alloc data:raid1:1 1T
	new_image
	# shellcheck disable=SC2016 # The inner shell expands it.
	exits_with 1 bash -c 'btrfs-zoned report "$1" >/dev/full' - "$image"
}

test_an_image_has_the_shape_asked_for() {
	new_image --zone-capacity 3m --conventional 2 --max-active 7 --block-size 4K
	same "$(tool report --json --kernel 6.12 "$image" | jq -c '[.size, .zone_count, .zone_capacity, .max_active, .block_size, .usable]')" \
		"[$((256 << 20)),64,$((3 << 20)),7,4096,false]"
	has "$(tool report --kernel 6.12 "$image")" "8 active zones"
	refused exists tool image create "$image" --size 1G --zone-size 4M
	refused "power of two" tool image create "$scratch/other" --size 1G --zone-size 5M
	[[ ! -e $scratch/other ]]
}

test_an_image_of_18_tib_is_sparse() {
	tool image create "$scratch/image" --size 18T --zone-size 256M
	test-helper append-blank "$scratch/image" 2
	same "$(tool super show --json "$scratch/image" | jq -c '[.mirrors[].generation]')" "[2,2,2]"
	(($(du -k "$scratch/image" | cut -f1) < 2048))
}

test_a_damaged_trailer_is_named() {
	new_image
	printf X | dd of="$image" bs=1 seek=$((256 << 20)) conv=notrunc status=none
	refused "damaged image trailer" tool report "$image"
}

test_history_goes_back_across_a_wrap() {
	new_image --zone-capacity 12K
	test-helper append-blank "$image" 7
	same "$(tool super history --json "$image" | jq -c '[.entries[].generation]')" "[7,6,5,4]"
	same "$(tool super history --limit 2 "$image" | wc -l)" 3
	refused "no such mirror" tool super history --mirror 1 "$image"
}

test_a_label_stays_text() {
	local label=$'a"b\\\e[31m\n\xff\xc2\x9b' command
	new_image
	test-helper append-blank "$image" 1
	test-helper relabel "$image" "$label" 1
	for command in show history; do
		tool super $command "$image" >"$scratch/text"
		has "$(<"$scratch/text")" '[31m'
		same "$(tr -d '[:print:]\n' <"$scratch/text")" ""
		tool super $command --json "$image" | iconv -f utf-8 -t utf-8 >"$scratch/json"
		has "$(jq -r '(.mirrors // .entries)[0].label' "$scratch/json")" $'a"b\\\e[31m\n'
	done
}

test_recover_leaves_a_healthy_or_hopeless_ring_alone() {
	local before
	new_image
	refused "no superblock" tool super recover --write "$image"
	test-helper append-blank "$image" 2
	before=$(md5sum <"$image")
	same "$(tool super recover --write --json "$image" | jq -c '[.healthy, .written, .skipped]')" "[true,false,[]]"
	same "$(md5sum <"$image")" "$before"
	printf X | dd of="$image" bs=1 seek=5000 conv=notrunc status=none
	before=$(md5sum <"$image")
	refused checksum tool super show "$image"
	refused "cannot go back to generation 1" tool super recover --write "$image"
	same "$(md5sum <"$image")" "$before"
}

test_plan_follows_each_order() {
	local zoned=(--zone-size 256M --alloc data:single:4)
	same "$(placed "${zoned[@]}" 1T 2T)" "[[2],[2],[2],[2]]"
	same "$(placed "${zoned[@]}" --mode linear 1T 2T)" "[[1],[1],[1],[1]]"
	same "$(placed "${zoned[@]}" --mode Round_Robin 1T 2T 3T)" "[[1],[2],[3],[1]]"
	same "$(placed "${zoned[@]}" 1G:prio=1 2T)" "[[1],[1],[2],[2]]"
	same "$(placed --alloc metadata:raid1:1 --alloc data:single:1 4T 1T:role=metadata_only 2T:role=data)" "[[2,1],[3]]"
}

test_plan_fills_fault_domains_and_says_what_is_stranded() {
	tool plan --json --alloc data:raid1:all 4T:ft=1 4T:ft=1 4T:ft=2 2T:ft=2 >"$scratch/plan"
	# Domain 2 bounds it, less the first MiB of each of its devices.
	same "$(jq .usable "$scratch/plan")" $(((6 << 40) - (2 << 20)))
	same "$(jq '[.chunks[].stripes | select((.[0].devid <= 2) == (.[1].devid <= 2))] | length' "$scratch/plan")" 0
	has "$(jq -r .stopped "$scratch/plan")" "only domain 1 has room"
}

test_plan_refuses_bad_requests_with_the_valid_words() {
	refused raid1c3 tool plan --alloc data:raid7:1 1T
	refused metadata_only tool plan --alloc data:single:1 1T:role=
	refused round-robin tool plan --mode sideways --alloc data:single:1 1T
	refused raid-stripe-tree tool plan --zone-size 256M --alloc data:raid1:1 1T 1T
	same "$(placed --zone-size 256M --raid-stripe-tree --alloc data:raid1:1 1T 1T)" "[[1,2]]"
}

test_plan_takes_a_path_with_colons_and_checks_its_zones() {
	new_image
	mv "$image" "$scratch/pci-0000:00:1f.2"
	same "$(placed --alloc data:single:1 1T "$scratch/pci-0000:00:1f.2:prio=1")" "[[2]]"
	refused "unequal zone sizes" tool plan --zone-size 8M --alloc data:single:1 "$scratch/pci-0000:00:1f.2"
}

test_sizes_as_people_type_them() {
	same "$(btrfs-zoned plan --json 4x4TB:ft = 1 500Gi | jq -c '[.devices[] | [.size, .policy.fault_domain]] | unique')" \
		'[[536870912000,0],[4000000000000,1]]'
	refused "write 2TB, not 2 TB" btrfs-zoned plan 2 TB
	refused "write 4x2TB:ft=1, not" btrfs-zoned plan 4x2 TB:ft=1
	refused "a count is 1 to" btrfs-zoned plan 0x4TB
	refused "0% to 99%" btrfs-zoned enforce --write --watch --max-hidden 100% /
	refused "--write" btrfs-zoned enforce --watch /
}

run_tests
