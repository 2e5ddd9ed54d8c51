# Installing and packaging. docs/packaging.md describes the targets and the variables.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
BINDIR ?= $(PREFIX)/bin
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
STRIP ?= $(call binutil,strip)

DOCDIR = $(DATADIR)/doc/btrfs-zoned
BASH_COMPLETION = $(DATADIR)/bash-completion/completions/btrfs-zoned
ZSH_COMPLETION = $(DATADIR)/zsh/site-functions/_btrfs-zoned
FISH_COMPLETION = $(DATADIR)/fish/vendor_completions.d/btrfs-zoned.fish

MODULES := btrfs-zoned btrfs-zoned-compat btrfs-zoned-progs btrfs-zoned-mkfs
ADAPTER := $(wildcard ffi-examples/btrfs-progs/*)
DIST := btrfs-zoned-$(VERSION)
DEB_PACKAGES := build-essential debhelper

FILL_IN = sed -e 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|; s|@SONAME@|$(SONAME)|; s|@BINDIR@|$(BINDIR)|' \
	-e 's|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@DATADIR@|$(DATADIR)|' \
	-e 's|@SYSTEM_LIBS@|$(subst $() ,;,$(SYSTEM_LIBS))|' \
	-e "s|@INCLUDEDIR_FROM_LIBDIR@|$$(realpath -ms --relative-to="$(LIBDIR)" "$(INCLUDEDIR)")|"

.PHONY: install install-library install-tool install-strip uninstall dist deb

install: install-library install-tool
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)" README.md LICENSE-MIT LICENSE-APACHE
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)/docs" docs/*.md

install-library: $(ARCHIVES) build/$(SHARED) build/man3/done
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)" $(ARCHIVES)
	install -m 755 build/$(SHARED) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SHARED) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libbtrfs-zoned.so"
	install -D -m 644 -t "$(DESTDIR)$(INCLUDEDIR)" $(HEADERS)
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/man/man3" build/man3/*.3
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)/examples" ffi-examples/*.c
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/btrfs-zoned/btrfs-progs" ffi-examples/btrfs-progs/*
	@for module in $(MODULES); do \
		$(FILL_IN) -e '/^[a-z]*dir=/s|=$(PREFIX)/|=$${prefix}/|; /^\(prefix\|[a-z]*dir\)=/s| |\\ |g' \
			pkgconfig/$$module.pc.in | \
		install -D -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/$$module.pc" || exit; \
	done
	@for file in btrfs-zoned-config.cmake btrfs-zoned-config-version.cmake; do \
		$(FILL_IN) cmake/$$file.in | \
		install -D -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/cmake/btrfs-zoned/$$file" || exit; \
	done
	@if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ] && grep -qsx "$(LIBDIR)" /etc/ld.so.conf.d/*; then ldconfig; fi

install-tool: build/btrfs-zoned build/manuals/done
	install -D -m 755 -t "$(DESTDIR)$(BINDIR)" build/btrfs-zoned
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/man/man8" build/manuals/man8/*.8
	install -D -m 644 build/manuals/btrfs-zoned.bash "$(DESTDIR)$(BASH_COMPLETION)"
	install -D -m 644 build/manuals/_btrfs-zoned "$(DESTDIR)$(ZSH_COMPLETION)"
	install -D -m 644 build/manuals/btrfs-zoned.fish "$(DESTDIR)$(FISH_COMPLETION)"
	install -D -m 644 -t "$(DESTDIR)$(UNITDIR)" systemd/btrfs-zoned-enforce.timer
	@for unit in btrfs-zoned-enforce.service btrfs-zoned-watch.service; do \
		$(FILL_IN) systemd/$$unit.in | install -m 644 /dev/stdin "$(DESTDIR)$(UNITDIR)/$$unit" || exit; \
	done

install-strip: install
	$(STRIP) --strip-unneeded "$(DESTDIR)$(BINDIR)/btrfs-zoned" "$(DESTDIR)$(LIBDIR)/$(SHARED)"
	$(STRIP) --strip-debug $(foreach file,$(notdir $(ARCHIVES)),"$(DESTDIR)$(LIBDIR)/$(file)")

uninstall:
	rm -f $(foreach file,$(notdir $(ARCHIVES)) $(SHARED) $(SONAME) libbtrfs-zoned.so \
		$(MODULES:%=pkgconfig/%.pc),"$(DESTDIR)$(LIBDIR)/$(file)")
	rm -f $(foreach file,$(notdir $(HEADERS)),"$(DESTDIR)$(INCLUDEDIR)/$(file)")
	rm -f "$(DESTDIR)$(BINDIR)/btrfs-zoned" "$(DESTDIR)$(DATADIR)"/man/man8/btrfs-zoned*.8
	rm -f "$(DESTDIR)$(DATADIR)"/man/man3/btrz_*.3 "$(DESTDIR)$(DATADIR)/man/man3/libbtrfs-zoned.3"
	rm -f "$(DESTDIR)$(BASH_COMPLETION)" "$(DESTDIR)$(ZSH_COMPLETION)" "$(DESTDIR)$(FISH_COMPLETION)"
	rm -f "$(DESTDIR)$(UNITDIR)"/btrfs-zoned-enforce.* "$(DESTDIR)$(UNITDIR)/btrfs-zoned-watch.service"
	rm -rf "$(DESTDIR)$(DOCDIR)" "$(DESTDIR)$(DATADIR)/btrfs-zoned" "$(DESTDIR)$(LIBDIR)/cmake/btrfs-zoned"

dist:
	CARGO="$(CARGO)" scripts/dist $(DIST)

# The profile tells dpkg that the Rust on the PATH will do, even if it is not from a package.
deb: dist
	@scripts/need-packages $(DEB_PACKAGES)
	rm -rf build/deb && mkdir -p build/deb && tar -xf $(DIST).tar.gz -C build/deb
	cd build/deb/$(DIST) && env -u MAKEFLAGS -u MAKELEVEL \
		dpkg-buildpackage --build=binary --no-sign --build-profiles=pkg.btrfs-zoned.own-rust
	rm -rf build/deb/$(DIST)
	@ls build/deb/*.deb
