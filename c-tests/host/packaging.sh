#!/bin/bash
# The library as a user gets it: installed, found with pkg-config, and with the ABI it had.
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh

STRICT=(-Wall -Wextra -pedantic -Werror)
stage=$PWD/build/stage
top=$PWD

# links_and_runs FLAG...: the README's example.
links_and_runs() {
	cc "${STRICT[@]}" -o "$scratch/minimal" "$top/ffi-examples/minimal.c" "$@"
	rm -f "$scratch/image"
	same "$("$scratch/minimal" "$scratch/image")" "generation 42"
}

# Installs from a source tree outside the checkout, and uses the result in every way.
installs_from() {
	local prefix=$scratch/prefix flags static
	# Sharing the dependencies' objects saves minutes; the library itself is built anew.
	env -u MAKEFLAGS make -s -C "$1" install PREFIX="$prefix" CARGO_TARGET_DIR="$top/target/packaging"
	export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
	read -ra flags < <(pkg-config --cflags --libs btrfs-zoned)
	read -ra static < <(pkg-config --static --cflags --libs btrfs-zoned)
	LD_LIBRARY_PATH=$prefix/lib links_and_runs "${flags[@]}"
	has "$(readelf -d "$scratch/minimal")" "[libbtrfs-zoned.so.1]"
	links_and_runs -static "${static[@]}"

	echo '#[no_mangle] pub extern "C" fn other() -> bool { std::panic::catch_unwind(|| println!()).is_ok() }' |
		rustc --crate-type staticlib -o "$scratch/other.a" -
	links_and_runs -I"$prefix/include" -Wl,-u,other "$prefix/lib/libbtrfs-zoned.a" "$scratch/other.a" -lpthread -ldl -lm
	links_and_runs -I"$prefix/include" -Wl,-u,other "$scratch/other.a" "$prefix/lib/libbtrfs-zoned.a" -lpthread -ldl -lm

	has "$("$prefix/bin/btrfs-zoned" --version)" "$(pkg-config --modversion btrfs-zoned-compat)"
	env -u MAKEFLAGS make -s -C "$1" uninstall PREFIX="$prefix"
	same "$(find "$prefix" ! -type d)" ""
}

need_git() { [[ $(git rev-parse --show-toplevel 2>/dev/null) == "$(pwd -P)" ]] || skip "this is no git checkout"; }

test_install_from_the_tarball() {
	need_git
	git clone -q "file://$top" "$scratch/clone"
	env -u MAKEFLAGS make -s -C "$scratch/clone" dist
	tar -xf "$scratch"/clone/btrfs-zoned-*.tar.gz -C "$scratch"
	installs_from "$scratch"/btrfs-zoned-*
}

test_install_from_a_clone() {
	need_git
	git clone -q "file://$top" "$scratch/clone"
	installs_from "$scratch/clone"
}

test_destdir_and_libdir_are_honoured() {
	env -u MAKEFLAGS make -s install DESTDIR="$scratch/a root" PREFIX=/usr LIBDIR=/usr/lib/multiarch
	same "$(PKG_CONFIG_PATH="$scratch/a root/usr/lib/multiarch/pkgconfig" pkg-config --variable=libdir btrfs-zoned)" \
		/usr/lib/multiarch
	[[ -f "$scratch/a root/usr/lib/multiarch/libbtrfs-zoned.so" && -f "$scratch/a root/usr/include/btrfs_zoned.h" ]]
}

test_the_libraries_export_the_header_and_nothing_else() {
	local declared
	declared=$(grep -o '\bbtrz_[a-z_]*(' include/btrfs_zoned.h | tr -d '(' | sort -u)
	same "$(nm -g --defined-only "$stage/lib/libbtrfs-zoned.a" | awk 'NF == 3 {print $3}' | sort)" "$declared"
	same "$(nm -D --defined-only "$stage/lib/libbtrfs-zoned.so" | awk '$2 != "A" {print $3}' | sed -n 's/@@.*//p' | sort)" \
		"$declared"
}

test_the_headers_compile_as_c99_and_cxx_beside_the_kernels() {
	printf '#include <%s>\n' linux/btrfs_tree.h btrfs_zoned.h btrfs_zoned_compat.h >"$scratch/all.c"
	cc -std=c99 "${STRICT[@]}" -I"$stage/include" -fsyntax-only "$scratch/all.c"
	c++ -x c++ "${STRICT[@]}" -I"$stage/include" -fsyntax-only "$scratch/all.c"
}

# readme_block TEXT: the fenced block of the README that holds TEXT.
readme_block() {
	awk -v text="$1" '/^```/ { if (inside && index(block, text)) printf "%s", block; inside = !inside; block = ""; next }
		{ block = block $0 "\n" }' README.md
}

test_the_readme_shows_what_is_true() {
	local arguments=(plan --alloc data:raid1:all 4T:ft=1 4T:ft=1 4T:ft=2 2T:ft=2)
	same "$(readme_block 'int main')" "$(<ffi-examples/minimal.c)"
	same "$(readme_block '$ btrfs-zoned plan')" "\$ btrfs-zoned ${arguments[*]}"$'\n'"$(btrfs-zoned "${arguments[@]}")"
}

test_the_demo_wraps_the_ring() { has "$(demo "$scratch/image")" "the latest generation is $((2 * 768 + 1))"; }

test_the_man_page_has_no_faults() { same "$(man --warnings -l "$stage/share/man/man8/btrfs-zoned.8" 2>&1 >/dev/null)" ""; }

# Additions pass. Anything else that changes fails.
abi_is_kept_by() {
	local file
	c-tests/abi/describe "$1" "$scratch"
	for file in types.abi symbols.abi; do abidiff --no-added-syms "c-tests/abi/$file" "$scratch/$file" || return; done
	! comm -23 c-tests/abi/constants "$scratch/constants" | grep .
}

test_the_abi_is_the_baselines() {
	local change
	[[ $(uname -m) == x86_64 ]] || skip "the baseline is that of x86-64"
	abi_is_kept_by "$stage"
	# The comparison must be able to fail.
	for change in 's/uint64_t zone_capacity;/uint32_t zone_capacity;/' 's/BTRZ_ZONE_FULL 14/BTRZ_ZONE_FULL 5/'; do
		cp -rT "$stage" "$scratch/changed"
		sed -i "$change" "$scratch/changed/include/btrfs_zoned.h"
		succeeds_not abi_is_kept_by "$scratch/changed"
	done
}

run_tests
