#!/bin/bash
# The library as a user gets it: installed, found with pkg-config and CMake, and documented.
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh
. c-tests/installed.sh

stage=$PWD/build/stage

make_here() { env -u MAKEFLAGS make -s "$@"; }

# has_only_what_it_calls PROGRAM: the README's example, linked to the static library.
has_only_what_it_calls() {
	same "$(nm "$1" | grep -owE 'btrz_(ring_commit|enforce)')" btrz_ring_commit
}

test_an_installation_works_and_uninstalls() {
	make_here install-strip PREFIX="$scratch/prefix"
	links_through_pkg_config "$scratch/prefix"
	lacks_section .debug_info "$scratch"/prefix/{bin/btrfs-zoned,lib/libbtrfs-zoned{.so,.a,-compat.a}}
	make_here uninstall PREFIX="$scratch/prefix"
	same "$(find "$scratch/prefix" ! -type d)" ""
}

test_a_plain_install_keeps_debug_information() { has "$(readelf -SW "$stage/lib/libbtrfs-zoned.so")" .debug_info; }

test_no_path_of_the_build_is_installed() { holds_no_build_path "$PWD" "$stage"/{bin/btrfs-zoned,lib/lib*}; }

test_the_archive_links_beside_another_from_rust() {
	local ours=$stage/lib/libbtrfs-zoned.a other=$scratch/other.a
	echo '#[no_mangle] pub extern "C" fn other() -> bool { std::panic::catch_unwind(|| println!()).is_ok() }' |
		rustc --crate-type staticlib -o "$other" -
	links_and_runs -I"$stage/include" -Wl,-u,other "$ours" "$other" -lpthread -ldl -lm
	links_and_runs -I"$stage/include" -Wl,-u,other "$other" "$ours" -lpthread -ldl -lm
}

test_cmake_finds_an_installation_that_was_moved() {
	local wanted
	command -v cmake >/dev/null || skip "cmake is not installed"
	cp -a "$stage" "$scratch/moved here"
	cmake -S c-tests/cmake -B "$scratch/b" -DCMAKE_PREFIX_PATH="$scratch/moved here"
	cmake --build "$scratch/b"
	for wanted in shared static compat; do same "$("$scratch/b/$wanted" "$scratch/$wanted.img")" "generation 42"; done
	has "$(readelf -d "$scratch/b/shared")" "[libbtrfs-zoned.so.1]"
	has_only_what_it_calls "$scratch/b/static"
	succeeds_not grep -rF "$stage" "$scratch/b"
	for wanted in 1.0 '1.0...<2'; do cmake "$scratch/b" -DWANTED="$wanted"; done
	for wanted in 0.9 1.999 2 '1.0...<1.1'; do refused "version: " cmake "$scratch/b" -DWANTED="$wanted"; done
}

test_make_check_never_calls_apt() {
	local plan
	plan=$(make_here --dry-run --always-make check)
	has "$plan" "need-packages --only-tell"
	same "$(grep -E 'need-packages|apt-get|debian-rust' <<<"$plan" | grep -v -- --only-tell)" ""
	command -v dpkg-query >/dev/null || return 0
	printf '#!/bin/sh\ntouch "%s"\n' "$scratch/called" | install /dev/stdin "$scratch/apt-get"
	has "$(PATH=$scratch:$PATH scripts/need-packages --only-tell not-a-package 2>&1)" "install not-a-package"
	[[ ! -e $scratch/called ]]
}

test_destdir_and_libdir_are_honoured() {
	make_here install DESTDIR="$scratch/a root" PREFIX=/usr LIBDIR=/usr/lib/multiarch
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

# Joins the lines of stdin, without the marks of Rust's comments.
in_one_line() { sed 's|^//!||' | tr -s ' \n' ' '; }

test_every_description_is_the_same() {
	local card package
	card=$(sed -n 's/^description = "\(.*\)"/\1/p' Cargo.toml)
	has "$card" "C library"
	has "$(head -n 5 README.md | in_one_line)" "$card"
	has "$(head -n 4 src/lib.rs | in_one_line)" "$card"
	has "$(btrfs-zoned --help | sed -n 1,4p | in_one_line)" "$card"
	has "$(<"$stage/lib/pkgconfig/btrfs-zoned.pc")" "Description: $card"
	for package in btrfs-zoned libbtrfs-zoned1 libbtrfs-zoned-dev; do
		has "$(sed -n "/^Package: $package\$/,/^\$/p" debian/control | in_one_line)" "$card"
	done
}

test_a_static_program_leaves_out_what_it_does_not_call() {
	local flags
	read -ra flags < <(PKG_CONFIG_PATH=$stage/lib/pkgconfig pkg-config --static --cflags --libs btrfs-zoned)
	links_and_runs -static "${flags[@]}"
	has_only_what_it_calls "$scratch/minimal"
}

test_the_demo_needs_neither_the_tool_nor_a_release() {
	local plan
	plan=$(make_here --dry-run --always-make demo)
	has "$plan" "--profile quick --lib"
	succeeds_not grep -E 'btrfs-zoned-tool|release|build/(flavour|stage|rust.a)' <<<"$plan"
}

test_the_demo_wraps_the_ring() { has "$(demo "$scratch/image")" "the latest generation is $((2 * 768 + 1))"; }

test_the_man_pages_have_no_faults() {
	same "$(groff -t -man -ww -z "$stage"/share/man/man3/*.3 2>&1)" ""
	same "$(man --warnings -l "$stage/share/man/man8/btrfs-zoned.8" 2>&1 >/dev/null)" ""
}

test_each_function_has_a_man_page_and_the_overview_has_all_names() {
	local overview page name
	overview=$(man -M "$stage/share/man" 3 libbtrfs-zoned)
	for name in $(nm -g --defined-only "$stage/lib/libbtrfs-zoned.a" | awk 'NF == 3 {print $3}'); do
		has "$(<"$stage/share/man/man3/$name.3")" "$name("
		has "$overview" "$name(3)"
	done
	while read -r name; do
		has "$overview" "$name"
	done < <(sed -nE 's/^#define (BTRZ_[A-Z0-9_]+) .*/\1/p; s/^(struct btrz_[a-z_]+)( \{|;)$/\1/p' include/btrfs_zoned.h)
	page=$(MANWIDTH=200 man -M "$stage/share/man" 3 btrz_image_create)
	for name in "const char *path" ERRORS -EINVAL "uint64_t zone_capacity;" "0 means 512"; do has "$page" "$name"; done
}

# Prints each constant, type, field and function that does not come right after a comment.
uncommented() {
	awk '/^(#define BTRZ_[A-Z0-9_]+ |(struct|enum|typedef) .*[{;]$|[a-z_].*\()/ || inside && /^[ \t]+[A-Za-z_]/ {
			if (previous !~ /\*\/$/ && !/^#define BTRZ_COMPAT_ZONE_INFO/) print FILENAME ":" FNR ": " $0
		}
		/^(struct|enum) .*\{$/ { inside = 1 }
		/^\};/ { inside = 0 }
		{ previous = $0 }' "$@"
}

test_everything_in_the_headers_has_a_comment() {
	same "$(uncommented include/*.h)" ""
	printf '%s\n' '#define BTRZ_A 1' 'struct btrz_b {' '  int c;' '};' 'int btrz_d(void);' >"$scratch/bare.h"
	same "$(uncommented "$scratch/bare.h" | wc -l)" 4
}

run_tests
