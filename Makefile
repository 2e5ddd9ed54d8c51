# Building and installing. The targets that test are in c-tests/tests.mk.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
BINDIR ?= $(PREFIX)/bin
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
OBJCOPY ?= objcopy
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra
C_OPTIONS = -std=c11 -D_FILE_OFFSET_BITS=64 $(WARNINGS) $(CPPFLAGS) $(CFLAGS)

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libbtrfs-zoned.so.1
SHARED := libbtrfs-zoned.so.$(VERSION)
SYSTEM_LIBS := $(shell sed -n 's/^Libs.private: //p' pkgconfig/btrfs-zoned.pc.in)
HEADERS := include/btrfs_zoned.h include/btrfs_zoned_compat.h
ARCHIVES := build/libbtrfs-zoned.a build/libbtrfs-zoned-compat.a
MODULES := btrfs-zoned btrfs-zoned-compat btrfs-zoned-progs btrfs-zoned-mkfs
ADAPTER := $(wildcard ffi-examples/btrfs-progs/*)
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find src -name '*.rs')
COMPAT_OBJECTS := $(patsubst %.c,build/%.o,$(wildcard compat/*.c))
PRODUCTS := $(ARCHIVES) build/$(SHARED) build/btrfs-zoned build/manuals/done
BASH_COMPLETION = $(DATADIR)/bash-completion/completions/btrfs-zoned
ZSH_COMPLETION = $(DATADIR)/zsh/site-functions/_btrfs-zoned
FISH_COMPLETION = $(DATADIR)/fish/vendor_completions.d/btrfs-zoned.fish

.PHONY: all install uninstall dist header demo clean
.DELETE_ON_ERROR:

all: $(PRODUCTS)

# Asking for the static library alone keeps LTO on, which an rlib beside it turns off.
build/rust.a: $(RUST_SOURCES)
	$(CARGO) rustc --locked --release --lib --crate-type staticlib --target-dir $(CARGO_TARGET_DIR)
	@mkdir -p build
	cp $(CARGO_TARGET_DIR)/release/libbtrfs_zoned.a $@

# One object with only btrz_* global, so that it links beside other Rust archives.
build/btrfs-zoned.o: build/rust.a include/btrfs_zoned.h
	@grep -o '\bbtrz_[a-z_]*(' include/btrfs_zoned.h | sort -u | sed 's/^/-u /; s/($$//' >build/exports
	$(LD) -r --gc-sections --force-group-allocation @build/exports -o $@ $<
	$(OBJCOPY) --wildcard --keep-global-symbol='btrz_*' --strip-debug -R .llvmbc -R .llvmcmd $@

build/libbtrfs-zoned.a: build/btrfs-zoned.o
build/libbtrfs-zoned-compat.a: $(COMPAT_OBJECTS)
$(ARCHIVES):
	rm -f $@ && $(AR) rcsD $@ $^

build/$(SHARED): build/btrfs-zoned.o pkgconfig/symbols.map
	$(CC) -shared $(LDFLAGS) -Wl,-soname,$(SONAME),--version-script=pkgconfig/symbols.map \
		-Wl,-z,defs,-z,relro,-z,now,--gc-sections,--as-needed -o $@ $< $(SYSTEM_LIBS)

build/compat/%.o: compat/%.c compat/internal.h $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) -fPIC -Iinclude -c -o $@ $<

# The library is linked in, so that the tool runs from any prefix and from a rescue disk.
build/btrfs-zoned: $(RUST_SOURCES) tool/Cargo.toml $(shell find tool/src -name '*.rs')
	$(CARGO) build --locked --release --package btrfs-zoned-tool --target-dir $(CARGO_TARGET_DIR)
	install -D $(CARGO_TARGET_DIR)/release/btrfs-zoned $@

# The man pages and completions come from the same definition as --help.
build/manuals/done: build/btrfs-zoned
	rm -rf $(@D) && $< --write-manuals $(@D) && touch $@

install: all
	install -d "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 644 $(ARCHIVES) "$(DESTDIR)$(LIBDIR)"
	install -m 755 build/$(SHARED) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SHARED) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libbtrfs-zoned.so"
	install -D -m 644 -t "$(DESTDIR)$(INCLUDEDIR)" $(HEADERS)
	install -D -m 755 -t "$(DESTDIR)$(BINDIR)" build/btrfs-zoned
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/man/man8" build/manuals/man8/*.8
	install -D -m 644 build/manuals/btrfs-zoned.bash "$(DESTDIR)$(BASH_COMPLETION)"
	install -D -m 644 build/manuals/_btrfs-zoned "$(DESTDIR)$(ZSH_COMPLETION)"
	install -D -m 644 build/manuals/btrfs-zoned.fish "$(DESTDIR)$(FISH_COMPLETION)"
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/doc/btrfs-zoned" LICENSE-MIT LICENSE-APACHE
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/btrfs-zoned/btrfs-progs" $(ADAPTER)
	install -D -m 644 -t "$(DESTDIR)$(UNITDIR)" systemd/btrfs-zoned-enforce.timer
	sed 's|@BINDIR@|$(BINDIR)|' systemd/btrfs-zoned-enforce.service.in | \
		install -m 644 /dev/stdin "$(DESTDIR)$(UNITDIR)/btrfs-zoned-enforce.service"
	for module in $(MODULES); do \
		sed -e 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|' \
		    -e 's|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@DATADIR@|$(DATADIR)|' \
		    -e '/^[a-z]*dir=/s|=$(PREFIX)/|=$${prefix}/|; /^\(prefix\|[a-z]*dir\)=/s| |\\ |g' pkgconfig/$$module.pc.in | \
		install -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/$$module.pc" || exit; \
	done
	@if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ] && grep -qsx "$(LIBDIR)" /etc/ld.so.conf.d/*; then ldconfig; fi

uninstall:
	rm -f $(foreach file,$(notdir $(ARCHIVES)) $(SHARED) $(SONAME) libbtrfs-zoned.so \
		$(MODULES:%=pkgconfig/%.pc),"$(DESTDIR)$(LIBDIR)/$(file)")
	rm -f $(foreach file,$(notdir $(HEADERS)),"$(DESTDIR)$(INCLUDEDIR)/$(file)")
	rm -f "$(DESTDIR)$(BINDIR)/btrfs-zoned" "$(DESTDIR)$(DATADIR)"/man/man8/btrfs-zoned*.8
	rm -f "$(DESTDIR)$(BASH_COMPLETION)" "$(DESTDIR)$(ZSH_COMPLETION)" "$(DESTDIR)$(FISH_COMPLETION)"
	rm -f "$(DESTDIR)$(UNITDIR)"/btrfs-zoned-enforce.*
	rm -rf "$(DESTDIR)$(DATADIR)/doc/btrfs-zoned" "$(DESTDIR)$(DATADIR)/btrfs-zoned"

dist:
	git archive --prefix=btrfs-zoned-$(VERSION)/ -o btrfs-zoned-$(VERSION).tar.gz HEAD

header:
	BTRZ_WRITE_HEADER=1 $(CARGO) test --test header

# An installed copy, so that the demo and the tests find the library as users do.
STAGE := $(CURDIR)/build/stage
staged = $$(PKG_CONFIG_PATH=build/stage/lib/pkgconfig $(PKG_CONFIG) --define-variable=prefix=build/stage $(1))
LINK_SHARED = $(call staged,--cflags --libs $(1)) -Wl,-rpath,'$$ORIGIN/../stage/lib'

build/stage/done: $(PRODUCTS) $(HEADERS) $(ADAPTER) $(wildcard pkgconfig/*)
	@command -v $(PKG_CONFIG) >/dev/null || scripts/need-packages pkg-config
	$(MAKE) -s install DESTDIR= PREFIX="$(STAGE)" LIBDIR="$(STAGE)/lib" BINDIR="$(STAGE)/bin" \
		INCLUDEDIR="$(STAGE)/include" DATADIR="$(STAGE)/share" UNITDIR="$(STAGE)/lib/systemd/system"
	@touch $@

build/bin/%: ffi-examples/%.c build/stage/done
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) -Werror -o $@ $< $(call LINK_SHARED,btrfs-zoned)

demo: build/bin/demo
	@rm -f build/demo.img
	@echo && build/bin/demo build/demo.img

clean:
	rm -rf build btrfs-zoned-*.tar.gz
	$(CARGO) clean

include c-tests/tests.mk
