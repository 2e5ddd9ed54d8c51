#!/bin/bash
# The tool reads input as people type it, and answers as they read.
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh

# on_terminal COLUMNS COMMAND: its output, without the terminal's carriage returns.
on_terminal() { env -u COLUMNS TERM=xterm script -qec "stty cols $1 rows 24; $2" /dev/null </dev/null | tr -d '\r'; }

planned() { btrfs-zoned plan --json --summary "${@:2}" | jq -c "$1"; }

test_a_size_is_decimal_as_on_a_label_and_otherwise_binary() {
	same "$(planned '[.devices[].size]' 18TB 18T)" "[18000000000000,$((18 << 40))]"
	has "$(btrfs-zoned plan 18TB | grep 18TB)" "16.37 TiB"
}

test_plan_without_a_request_shows_each_profile() {
	local one=$(((4 << 40) - (1 << 20)))
	same "$(planned '[.profiles[] | select(.profile | test("^(single|raid1|raid1c3)$")).usable]' 4T 4T)" "[$((2 * one)),$one,0]"
	has "$(btrfs-zoned plan 4T 4T | grep '^raid1 ')" "4.00 TiB"
	has "$(btrfs-zoned plan --zone-size 256M 4T 4T | grep '^raid1 ')" raid-stripe-tree
	refused "exclude each other" btrfs-zoned plan 4T:mode=linear 4T:mode=round-robin
}

test_an_amount_is_all_a_count_or_a_size() {
	same "$(planned .usable --alloc data:raid1 4T 4T)" $(((4 << 40) - (1 << 20)))
	same "$(planned '[.requests[].chunk_count]' --alloc data:raid1:10T metadata:dup:3 --alloc data:single:1.5G 18T 18T)" "[10240,3,2]"
	refused "no space after 4.00 TiB of 10 TiB" btrfs-zoned plan --alloc data:raid1:10T 4T 4T
	refused KIND:PROFILE btrfs-zoned plan --alloc data 4T
}

test_a_summary_is_the_plan_without_its_chunks() {
	local request=(--alloc metadata:raid1:3 data:raid10 100G 200G 300G 150G 70G)
	same "$(planned . "${request[@]}")" "$(btrfs-zoned --json plan "${request[@]}" | jq -c 'del(.chunks)')"
}

test_a_limit_is_not_stranded_space() {
	local request=(--alloc data:single 4P 4P 4P 4P 4P)
	refused limit btrfs-zoned plan "${request[@]}"
	succeeds_not grep Stranded "$scratch/out"
	refused limit btrfs-zoned plan --json --summary "${request[@]}"
	same "$(jq -c '[.stranded, .over_limit]' "$scratch/out")" "[0,true]"
}

test_the_printed_name_of_a_mode_is_taken() {
	same "$(planned '[.mode, .devices[0].policy.mode]' --mode legacy 1T)" '["legacy","legacy"]'
}

test_help_and_typos() {
	same "$(btrfs-zoned help plan)" "$(btrfs-zoned plan --help)"
	has "$(btrfs-zoned image create --help)" "mkfs.btrfs cannot"
	refused "'audit'" btrfs-zoned audti /mnt
	refused "'--zone-size'" btrfs-zoned plan --zone-sise 4M 1T
	refused "'history'" btrfs-zoned super histroy x
}

test_colour_is_for_terminals_that_want_it() {
	unset NO_COLOR
	has "$(on_terminal 80 'btrfs-zoned plan --alloc data:single 1T')" $'\e['
	[[ $(NO_COLOR=1 on_terminal 80 'btrfs-zoned plan --alloc data:single 1T') != *$'\e'* ]]
	[[ $(on_terminal 80 'btrfs-zoned plan --json --summary 1T') != *$'\e'* ]]
	[[ $(TERM=xterm btrfs-zoned plan --alloc data:single 1T) != *$'\e'* ]]
}

test_output_fits_the_terminal() {
	local command
	cd "$scratch"
	btrfs-zoned image create image --size 18T --zone-size 256M
	for command in "plan 4T:ft=1 18TB:role=metadata,ft=2" "plan --alloc data:raid1 4T 2T" "report image" "plan --help"; do
		NO_COLOR=1 on_terminal 60 "btrfs-zoned $command" >text
		[[ -s text ]]
		same "$(awk 'length > 60' text)" ""
	done
}

test_slow_work_shows_progress_on_a_terminal_only() {
	local slowly="strace -o trace -P image -e inject=pread64:delay_enter=1s:when=1 btrfs-zoned zones list image"
	cd "$scratch"
	strace -o trace true || skip "strace is absent, or may not trace here"
	btrfs-zoned image create image --size 64M --zone-size 4M
	has "$(on_terminal 80 "$slowly")" "Reading the zones"
	succeeds_not grep Reading <($slowly 2>&1)
}

test_a_reader_who_leaves_causes_no_message() {
	same "$({ btrfs-zoned plan --json --alloc data:single 18T || echo " $?" >&2; } 2>"$scratch/err" | head -c 9)" '{"chunks"'
	same "$(<"$scratch/err")" " 141"
}

test_man_pages_and_completions_cover_the_commands() {
	local share=build/stage/share page
	for page in "$share"/man/man8/*.8; do same "$(man --warnings -l "$page" 2>&1 >/dev/null)" ""; done
	has "$(man -l "$share/man/man8/btrfs-zoned-super-history.8")" --mirror
	grep -q share-domains "$share/zsh/site-functions/_btrfs-zoned"
	grep -q share-domains "$share/fish/vendor_completions.d/btrfs-zoned.fish"
	# shellcheck disable=SC2016 # The inner shell expands them.
	same "$(bash -c '. "$1"; COMP_WORDS=(btrfs-zoned super hi) COMP_CWORD=2
		$(complete -p btrfs-zoned | grep -o "_btrfs[^ ]*") btrfs-zoned hi super; echo "${COMPREPLY[*]}"' - "$share/bash-completion/completions/btrfs-zoned")" history
}

test_the_tool_is_one_binary_that_needs_no_library_of_ours() {
	same "$(ls build/stage/bin)" btrfs-zoned
	has "$(readelf -d build/stage/bin/btrfs-zoned)" libc.so
	succeeds_not grep btrfs <(readelf -d build/stage/bin/btrfs-zoned)
}

run_tests
