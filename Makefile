# Every entry point of the project; `make help` lists them. The rules for a folder are in its
# own rules.mk, which adds to UNIT_TESTS and BENCHMARKS.

VERSION := 0.1.0
BUILD ?= build
CXXFLAGS ?= -O2
.DEFAULT_GOAL := swap_server
.DELETE_ON_ERROR:
.SECONDARY:
MAKEFLAGS += --no-builtin-rules --no-print-directory
# One goal is built on every core, unless -j says otherwise. Several goals keep their order.
ifeq ($(MAKELEVEL)$(word 2,$(MAKECMDGOALS)),0)
MAKEFLAGS += -j$(shell getconf _NPROCESSORS_ONLN)
endif

include scripts/compile.mk
include server/rules.mk model/rules.mk
include $(wildcard harness/rules.mk mutants/rules.mk server/*/rules.mk model/*/rules.mk scripts/*/rules.mk)

# Many tests wait more than they compute, so there are two workers to a core, up to twelve.
WORKERS ?= $(shell cores=$$(getconf _NPROCESSORS_ONLN); echo $$((cores < 6 ? 2 * cores : 12)))
PYTEST = "$$(scripts/find-python.sh hypothesis rich h11 psutil pytest xdist)" -m pytest harness -n $(WORKERS)

.PHONY: tools test test-long unit-tests sanitize bench lint format clean help

swap_server swap_model: %: $(BUILD)/%
	@cp -f $< $@.new && mv -f $@.new $@

tools: swap_server swap_model netrefine ## build ./swap_model and the ./netrefine launcher too

unit-tests: $(UNIT_TESTS) ## run the CMocka tests alone
	@set -e; for program in $^; do echo "$$program"; $$program; done

test: tools unit-tests ## run the CMocka tests, then pytest harness
	@scripts/setup.sh --check test
	$(PYTEST)

test-long: tools ## run the long campaigns, which make test leaves out
	@scripts/setup.sh --check test
	$(PYTEST) -m long

sanitize: netrefine ## run the CMocka tests and one campaign under ASan and UBSan
	@$(MAKE) BUILD=build/sanitize SANITIZE=1 CXXFLAGS='-O1 -g1' \
	  build/sanitize/swap_server build/sanitize/swap_model unit-tests
	NETREFINE_SWAP_MODEL=build/sanitize/swap_model ./netrefine test --seed 1 \
	  --server 'build/sanitize/swap_server --port {port} --message-size {size}'

bench: ## run every benchmark, one after another
	@set -e; for benchmark in $(BENCHMARKS); do $(MAKE) $$benchmark; done

lint: ## check formatting, lint and types (FILES=... for some files only)
	@scripts/lint.sh $(FILES)

format: ## format the C++ and Python in place (FILES=... for some files only)
	@scripts/lint.sh --format $(FILES)

clean: ## remove all that was built
	rm -rf build swap_server swap_model netrefine

help: ## list these targets
	@printf '  %-22s %s\n' make 'build ./swap_server, with only a compiler'
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' $(filter-out %.d,$(MAKEFILE_LIST)) | \
	  awk -F'|' '{ printf "  make %-17s %s\n", $$1, $$2 }'
