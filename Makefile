# Building. Installing and packaging are in install.mk, and the tests in c-tests/tests.mk.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
CARGO_PROFILE ?= release
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra
C_OPTIONS = -std=c11 -D_FILE_OFFSET_BITS=64 "-ffile-prefix-map=$$PWD=." $(WARNINGS) $(CPPFLAGS) $(CFLAGS)

# A cross compiler knows the binutils that go with it.
binutil = $(shell $(CC) -print-prog-name=$(1))
NM ?= $(call binutil,nm)
OBJCOPY ?= $(call binutil,objcopy)
ifeq ($(origin LD),default)
LD = $(call binutil,ld)
endif
ifeq ($(origin AR),default)
AR = $(call binutil,ar)
endif

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libbtrfs-zoned.so.1
SHARED := libbtrfs-zoned.so.$(VERSION)
SYSTEM_LIBS := $(shell sed -n 's/^Libs.private: //p' pkgconfig/btrfs-zoned.pc.in)
HEADERS := include/btrfs_zoned.h include/btrfs_zoned_compat.h
ARCHIVES := build/libbtrfs-zoned.a build/libbtrfs-zoned-compat.a
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find src -name '*.rs')
TOOL_SOURCES := $(RUST_SOURCES) tool/Cargo.toml $(shell find tool/src -name '*.rs')
COMPAT_OBJECTS := $(patsubst %.c,build/%.o,$(wildcard compat/*.c))
PRODUCTS := $(ARCHIVES) build/$(SHARED) build/btrfs-zoned build/manuals/done build/man3/done

CARGO_FOR_INSTALL = CARGO_TARGET_DIR="$(CARGO_TARGET_DIR)" scripts/cargo-for-install $(CARGO)
# cargo_output TARGET_DIR,PROFILE
cargo_output = $(1)/$(CARGO_BUILD_TARGET:%=%/)$(2:dev=debug)
# Everything is built again for another target or profile, so that build/ never holds a mix.
FLAVOUR := build/flavour/$(CARGO_PROFILE)$(CARGO_BUILD_TARGET:%=-%)

# Only these goals, since the tests must run in order. A -j on the command line wins.
ifeq ($(MAKELEVEL)$(filter-out all install install-strip,$(MAKECMDGOALS))$(filter -j%,$(shell printenv MAKEFLAGS)),0)
MAKEFLAGS += -j2
endif

.PHONY: all header demo clean
.DELETE_ON_ERROR:

all: $(PRODUCTS)

$(FLAVOUR):
	@rm -rf $(@D) && mkdir -p $(@D) && touch $@

# Less inlining than opt-level "s" has, and frame pointers, which shorten the unwinding tables.
LEAN_RUSTFLAGS := -Cllvm-args=-inline-threshold=10 -Cllvm-args=-inlinehint-threshold=45 -Cforce-frame-pointers=yes \
	-Cno-vectorize-slp -Cno-vectorize-loops
# Packed relocations need binutils 2.38 and glibc 2.36, and not every processor has them.
PACK_RELOCATIONS = $(shell echo '_Static_assert(__GLIBC_MINOR__ >= 36, "");' | $(CC) -include features.h -shared -x c \
	-Wl,--fatal-warnings,-z,pack-relative-relocs -o build/probe - 2>/dev/null && echo -Wl,-z,pack-relative-relocs; rm -f build/probe)

# LTO keeps only one processor busy, so a release builds the library beside the tool. That takes
# a folder of its own, since cargo locks it. Other profiles share the folder, and take turns.
ifeq ($(CARGO_PROFILE),release)
LIBRARY_TARGET_DIR = $(CARGO_TARGET_DIR)/library
LIBRARY_RUSTFLAGS = $(LEAN_RUSTFLAGS)
else
LIBRARY_TARGET_DIR = $(CARGO_TARGET_DIR)
build/btrfs-zoned: | build/rust.a
endif

# Asking for the static library alone keeps LTO on, which an rlib beside it turns off.
build/rust.a: $(RUST_SOURCES) $(FLAVOUR)
	$(CARGO_FOR_INSTALL) rustc --locked --profile $(CARGO_PROFILE) --lib --crate-type staticlib \
		--target-dir "$(LIBRARY_TARGET_DIR)" -- $(LIBRARY_RUSTFLAGS)
	cp "$(call cargo_output,$(LIBRARY_TARGET_DIR),$(CARGO_PROFILE))/libbtrfs_zoned.a" $@

# One object with only btrz_* global, so that it links beside other Rust archives. The weak
# references of code that ld has dropped are left behind as strong ones, so they must go too.
build/btrfs-zoned.o: build/rust.a include/btrfs_zoned.h
	@grep -o '\bbtrz_[a-z_]*(' include/btrfs_zoned.h | sort -u | sed 's/^/-u /; s/($$//' >build/exports
	$(LD) -r --gc-sections --force-group-allocation @build/exports -o $@ $<
	$(OBJCOPY) -R .llvmbc -R .llvmcmd $@
	@$(NM) -u $@ | awk '{ print $$2 }' >build/imports
	$(OBJCOPY) --wildcard --keep-global-symbol='btrz_*' --strip-unneeded-symbols=build/imports $@

build/libbtrfs-zoned.a: build/btrfs-zoned.o
build/libbtrfs-zoned-compat.a: $(COMPAT_OBJECTS)
$(ARCHIVES):
	rm -f $@ && $(AR) rcsD $@ $^

build/$(SHARED): build/btrfs-zoned.o pkgconfig/symbols.map
	$(CC) -shared $(LDFLAGS) -Wl,-soname,$(SONAME),--version-script=pkgconfig/symbols.map \
		-Wl,-z,defs,-z,relro,-z,now,--gc-sections,--as-needed $(PACK_RELOCATIONS) -o $@ $< $(SYSTEM_LIBS)

build/compat/%.o: compat/%.c compat/internal.h $(HEADERS) $(FLAVOUR)
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) -fPIC -Iinclude -c -o $@ $<

# The library is linked in, so that the tool runs from any prefix and from a rescue disk.
build/btrfs-zoned: $(TOOL_SOURCES) $(FLAVOUR)
	$(CARGO_FOR_INSTALL) build --locked --profile $(CARGO_PROFILE) --package btrfs-zoned-tool
	install "$(call cargo_output,$(CARGO_TARGET_DIR),$(CARGO_PROFILE))/btrfs-zoned" $@

# The tool writes its man pages and completions from the same definition as --help. A cross build
# needs a second copy of it for that, one which runs here.
ifdef CARGO_BUILD_TARGET
NATIVE_TOOL = env -u CARGO_BUILD_TARGET -u RUSTFLAGS -u CARGO_ENCODED_RUSTFLAGS -u LDFLAGS \
	$(CARGO_FOR_INSTALL) run --locked --profile quick --package btrfs-zoned-tool --
else
NATIVE_TOOL = build/btrfs-zoned
endif
build/manuals/done: build/btrfs-zoned
	rm -rf $(@D) && $(NATIVE_TOOL) --write-manuals $(@D) && touch $@

build/man3/done: include/btrfs_zoned.h scripts/man3.awk
	rm -rf $(@D) && mkdir -p $(@D)
	awk -v folder=$(@D) -v version=$(VERSION) -f scripts/man3.awk $< && touch $@

header:
	BTRZ_WRITE_HEADER=1 $(CARGO) test --workspace --test header

include install.mk

# An installed copy, so that the tests find the library as users do.
STAGE := $(CURDIR)/build/stage
staged = $$(PKG_CONFIG_PATH=build/stage/lib/pkgconfig $(PKG_CONFIG) --define-variable=prefix=build/stage $(1))
LINK_SHARED = $(call staged,--cflags --libs $(1)) -Wl,-rpath,'$$ORIGIN/../stage/lib'

build/stage/done: $(PRODUCTS) $(HEADERS) $(ADAPTER) $(wildcard pkgconfig/* cmake/* systemd/*) install.mk
	@rm -rf build/stage
	$(MAKE) -s install DESTDIR= PREFIX="$(STAGE)" LIBDIR="$(STAGE)/lib" BINDIR="$(STAGE)/bin" \
		INCLUDEDIR="$(STAGE)/include" DATADIR="$(STAGE)/share" UNITDIR="$(STAGE)/lib/systemd/system"
	@touch $@

build/bin/%: ffi-examples/%.c build/stage/done
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) -Werror -o $@ $< $(call LINK_SHARED,btrfs-zoned)

# Only the library, and not optimised. It leaves alone what `make` has built or will build.
demo:
	$(CARGO_FOR_INSTALL) rustc --locked --profile quick --lib --crate-type staticlib
	@mkdir -p build/demo && rm -f build/demo/drive.img
	$(CC) $(C_OPTIONS) -Iinclude -o build/demo/demo ffi-examples/demo.c \
		"$(call cargo_output,$(CARGO_TARGET_DIR),quick)/libbtrfs_zoned.a" $(SYSTEM_LIBS)
	@echo && build/demo/demo build/demo/drive.img

clean:
	rm -rf build btrfs-zoned-*.tar.gz
	$(CARGO) clean

include c-tests/tests.mk
