PREFIX ?= /usr/local
DEB = $(BUILD)/netrefine_$(VERSION)_$(shell dpkg --print-architecture).deb
INSTALLER = "$$(scripts/find-python.sh)" scripts/packaging/installer.py \
            --prefix='$(PREFIX)' --destdir='$(DESTDIR)'
.PHONY: install uninstall deb test-install

install: $(BUILD)/swap_server $(BUILD)/swap_model ## install the programs and the package (PREFIX, DESTDIR)
	@$(INSTALLER) install $^

uninstall: ## remove what make install put there
	@$(INSTALLER) uninstall

deb: $(BUILD)/swap_server $(BUILD)/swap_model | needs-package ## build a Debian package in build/
	@scripts/packaging/build-deb.sh $(VERSION) $(DEB) $^

test-install: | needs-package ## install from a fresh clone by make, by pip and as a package, and try each
	+@scripts/packaging/try-install.sh
