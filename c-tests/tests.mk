# The targets that test and measure. docs/testing.md describes them.

.PHONY: test check lint test-vm test-aged test-kernels test-nullb test-progs test-cross test-msrv bench fuzz abi-baseline \
	check-packages vm-packages rust-test-programs test-packages test-packages-debian test-packages-source

CHECK_PACKAGES := pkg-config g++ jq btrfs-progs e2fsprogs xfsprogs abigail-tools git man-db cmake
VM_PACKAGES := qemu-system-x86 dmsetup busybox-static debian-archive-keyring cpio kmod xz-utils strace f2fs-tools libzbd-dev attr systemd
CROSS_PACKAGES := qemu-user gcc-i686-linux-gnu libc6-dev-i386-cross gcc-s390x-linux-gnu libc6-dev-s390x-cross
PACKAGING_PACKAGES := $(DEB_PACKAGES) lintian mmdebstrap git pkg-config $(CROSS_PACKAGES)
# A suite is an executable script; the others are sourced. Those for relinked tools need PROGS_BIN.
suites_in = $(shell find $(1) -maxdepth 1 -name '*.sh' -perm -u+x ! -name 'progs*' | sort)
HOST_SUITES := $(call suites_in,c-tests/host)
VM_SUITES := c-tests/aged/watch-policies.sh $(call suites_in,c-tests/vm)
AGED_SUITES := $(call suites_in,c-tests/aged)
# These hold a verdict against the kernel, so they run under the oldest one too.
VERDICT_SUITES := $(wildcard c-tests/vm/check*.sh) c-tests/vm/carry.sh c-tests/vm/kernel-facts.sh
OLDEST_KERNEL := 6.1
NEWEST_KERNEL := 7.3
SUITE_SOURCES := $(wildcard c-tests/suite/*.c)
SUITE := $(SUITE_SOURCES) c-tests/suite/harness.h build/stage/done
STRICT = $(CC) $(C_OPTIONS) -Werror
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
HOST_PROGRAMS := $(addprefix build/bin/,suite-static suite-shared suite-asan \
	test-helper minimal demo mkzonefs audit plan usage)
VM_PROGRAMS := $(addprefix build/bin/,suite-shared test-helper mkzonefs audit usage enforce watch stop_at.so bench-drive)

check-packages:
	@scripts/need-packages $(CHECK_PACKAGES)

vm-packages: check-packages
	@scripts/need-packages $(VM_PACKAGES)

$(HOST_PROGRAMS) $(VM_PROGRAMS): | build/bin
build/bin:
	@mkdir -p $@

build/bin/suite-shared: $(SUITE)
	$(STRICT) -pthread -o $@ $(SUITE_SOURCES) $(call LINK_SHARED,btrfs-zoned-compat)

build/bin/suite-static: $(SUITE)
	$(STRICT) -pthread -static -o $@ $(SUITE_SOURCES) $(call staged,--static --cflags --libs btrfs-zoned-compat)

build/bin/suite-asan: $(SUITE) $(wildcard compat/*)
	$(STRICT) -pthread $(SANITIZERS) -o $@ $(SUITE_SOURCES) compat/*.c $(call LINK_SHARED,btrfs-zoned)

build/bin/test-helper: $(wildcard c-tests/helper/*) build/stage/done
	$(STRICT) -o $@ $(filter %.c,$^) $(call LINK_SHARED,btrfs-zoned)

build/bin/stop_at.so: c-tests/preload/stop_at.c
	$(STRICT) -shared -fPIC -o $@ $<

build/bin/bench-drive: benches/drive.c build/stage/done | vm-packages
	$(STRICT) -o $@ $< $(call LINK_SHARED,btrfs-zoned-compat) -lzbd

build/bin/bench-searches: benches/searches.c | build/bin
	$(STRICT) -o $@ $<

test: vm-packages
	$(MAKE) check
	$(MAKE) test-vm

rust-test-programs:
	env -u MAKEFLAGS $(CARGO) test --locked --workspace --no-run

# It installs nothing, so that it can run in a package build. The release build mostly keeps one
# processor busy, so the Rust tests are compiled beside it.
check:
	@scripts/need-packages --only-tell $(CHECK_PACKAGES)
	$(MAKE) --no-print-directory -j2 rust-test-programs $(HOST_PROGRAMS)
	$(CARGO) test --locked --workspace
	build/bin/suite-static
	build/bin/suite-shared
	build/bin/suite-asan
	for suite in $(HOST_SUITES); do $$suite || exit; done

test-vm: vm-packages $(VM_PROGRAMS)
	c-tests/vm/run-suites $(VM_SUITES)

# sizes.sh runs alone, since its copies of the mount table would keep the others' filesystems mounted.
test-aged: check-packages $(filter-out %/bench-drive,$(VM_PROGRAMS))
	@scripts/need-packages strace attr rsync
	if c-tests/aged/can-run-here; then \
		c-tests/aged/sizes.sh && RUN_SUITE=env c-tests/vm/run-suites $(filter-out %/sizes.sh,$(AGED_SUITES)); \
	else \
		scripts/need-packages $(VM_PACKAGES) && c-tests/vm/run-suites $(AGED_SUITES); \
	fi

test-kernels: vm-packages $(VM_PROGRAMS)
	c-tests/vm/run-suites $(addprefix $(or $(VM_KERNEL),$(NEWEST_KERNEL)):,$(VM_SUITES)) \
		$(addprefix $(OLDEST_KERNEL):,$(VERDICT_SUITES))

test-nullb: check-packages $(VM_PROGRAMS)
	c-tests/vm/drives.sh

test-progs: vm-packages build/bin/test-helper
	@test -x "$(PROGS_BIN)/mkfs.btrfs" || { echo "PROGS_BIN must name the folder of the relinked tools" >&2; exit 2; }
	status=0; for suite in $(sort $(wildcard c-tests/vm/progs-*.sh)); do \
		echo "== $$suite"; c-tests/vm/run $$suite "$(abspath $(PROGS_BIN))" "$(abspath $(STOCK_BIN))" || status=1; \
	done; exit $$status

test-cross:
	@scripts/need-packages $(CROSS_PACKAGES)
	c-tests/cross/run

test-packages:
	@scripts/need-packages $(PACKAGING_PACKAGES)
	$(MAKE) --no-print-directory -j2 --keep-going --output-sync test-packages-debian test-packages-source

test-packages-debian test-packages-source: test-packages-%:
	c-tests/packages/$*.sh

# The oldest Rust that Cargo.toml promises, as Debian ships it.
test-msrv:
	rust=$$(scripts/debian-rust $(shell sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)) && \
		"$$rust/cargo" build --locked --workspace --all-targets --target-dir $(CARGO_TARGET_DIR)/debian \
		--config profile.dev.opt-level=0 --config profile.dev.debug=false

bench: vm-packages $(addprefix build/bin/,bench-drive bench-searches test-helper)
	benches/weight.sh
	RUSTFLAGS="$(LEAN_RUSTFLAGS)" $(CARGO) bench --locked --bench host --bench memory
	c-tests/vm/run benches/side-by-side.sh "$(abspath $(STOCK_BIN))" "$(abspath $(PROGS_BIN))"
	@scripts/need-packages python3-btrfs time
	benches/usage.sh
	benches/enforce-idle.sh
	benches/enforce.sh
	benches/watch.sh
	benches/spread.sh
	c-tests/vm/run benches/check.sh "$(abspath $(PROGS_BIN))"

FUZZ_SECONDS ?= 180
fuzz:
	fuzz/run $(FUZZ_SECONDS)

# Only the file of the release in the making is written. Those of earlier releases stay.
abi-baseline: build/stage/done
	c-tests/abi/facts build/stage >build/facts
	cp build/facts c-tests/abi/$(basename $(VERSION)).facts

# Clippy links nothing, so a name that stands in for libFuzzer saves compiling that.
lint: vm-packages
	@scripts/need-packages shellcheck
	$(CARGO) fmt --all --check
	$(CARGO) check --locked --workspace
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) fmt --check --manifest-path fuzz/Cargo.toml
	CUSTOM_LIBFUZZER_PATH=/unused/libfuzzer.a $(CARGO) clippy --locked --all-targets --manifest-path fuzz/Cargo.toml \
		--target-dir $(CARGO_TARGET_DIR) -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --locked --no-deps
	shellcheck -x $$(grep -rlE '^#( shellcheck shell=|!/bin/)bash' .ci scripts benches c-tests tests fuzz/run)
	for file in compat/*.c ffi-examples/*.c c-tests/*/*.c benches/*.c; do \
		$(STRICT) -Iinclude -c -o /dev/null $$file || exit; \
	done
