#!/bin/bash
# The pkg-config modules of the adapter name all of it. A hook without its --wrap would link, and never run.
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh

export PKG_CONFIG_PATH=$PWD/build/stage/lib/pkgconfig

read_sources() { read -ra sources < <(pkg-config --define-variable=prefix=build/stage --variable=sources "$1"); }

test_every_source_is_installed_and_in_one_module() {
	local module listed=(chunk_probe.c set_policy.c set_policy_plan.c)
	for module in btrfs-zoned-progs btrfs-zoned-mkfs; do
		read_sources $module
		listed+=("${sources[@]##*/}")
	done
	same "$(printf '%s\n' "${listed[@]}" | sort)" "$(cd ffi-examples/btrfs-progs && printf '%s\n' *.c)"
	diff -r ffi-examples/btrfs-progs "${sources[0]%/*}"
}

test_every_hook_is_wrapped() {
	local module files=()
	for module in btrfs-zoned-progs btrfs-zoned-mkfs; do
		read_sources $module
		files+=("${sources[@]}")
		same "$(pkg-config --libs $module | grep -oP -- '--wrap=\K\w+' | sort)" \
			"$(grep -ohP '__wrap_\K\w+' "${files[@]}" | sort -u)"
	done
}

run_tests
