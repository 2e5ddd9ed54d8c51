#!/bin/bash
# Programs that were compiled against an earlier release keep working. Additions pass.
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh

need_x86_64() { [[ $(uname -m) == x86_64 ]] || skip "the baselines are those of x86-64"; }

keeps_the_first_release() {
	local file
	c-tests/abi/describe "$1" "$scratch" || exit
	for file in types.abi symbols.abi; do
		abidiff --no-added-syms --suppressions c-tests/abi/grown "c-tests/abi/$file" "$scratch/$file" || return
	done
	! comm -23 c-tests/abi/constants "$scratch/constants" | grep .
}

keeps_the_later_releases() {
	c-tests/abi/facts "$1" >"$scratch/facts" || exit
	! sort -u c-tests/abi/*.facts | comm -23 - "$scratch/facts" | grep .
}

# notices COMPARISON SED_SCRIPT...: it fails on a header that any one of the scripts has changed.
notices() {
	local change
	cp -a build/stage "$scratch/changed"
	for change in "${@:2}"; do
		sed "$change" build/stage/include/btrfs_zoned.h >"$scratch/changed/include/btrfs_zoned.h"
		! "$1" "$scratch/changed" || fail "not noticed: $change"
	done
}

test_the_abi_of_1_0_is_kept() {
	need_x86_64
	keeps_the_first_release build/stage
	notices keeps_the_first_release 's/uint64_t zone_capacity;/uint32_t zone_capacity;/' \
		's/BTRZ_ZONE_FULL 14/BTRZ_ZONE_FULL 5/'
}

test_the_abi_of_later_releases_is_kept() {
	need_x86_64
	keeps_the_later_releases build/stage
	notices keeps_the_later_releases 's/uint32_t degraded;/uint16_t degraded;/' \
		's/BTRZ_CAUSE_LOG 13/BTRZ_CAUSE_LOG 99/' 's/btrz_violation_name(uint32_t/btrz_violation_name(uint64_t/' \
		's/uint8_t dev_uuid.16.;/& uint64_t more;/' '/^struct btrz_move {/a\  uint64_t first;'
}

run_tests
