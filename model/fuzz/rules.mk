# Fuzzes the readers with libFuzzer, under ASan and UBSan, in a build folder of its own.

FUZZ_RUNS ?= 30000
FUZZ_SEED ?= 1
FUZZ_BUILD := build/fuzz
FUZZ_SAMPLES_reader := $(wildcard harness/tests/checker/version-*/*.jsonl)
FUZZ_SAMPLES_history := $(wildcard harness/tests/checker/histories/*)
FUZZ_SOURCES := $(wildcard $(patsubst %,model/%/*.cpp,trace checker checker/swap jepsen))
.PHONY: fuzz

$(BUILD)/fuzz_reader $(BUILD)/fuzz_history: LIBRARIES = -lsimdjson -fsanitize=fuzzer
$(BUILD)/fuzz_reader $(BUILD)/fuzz_history: \
  $(BUILD)/%: $(BUILD)/model/fuzz/%.o $(call objects,$(FUZZ_SOURCES))
	$(link)

fuzz: ## fuzz the readers of traces and histories, FUZZ_RUNS=30000 inputs each from FUZZ_SEED=1
	@$(MAKE) fuzz-reader && $(MAKE) fuzz-history

# The corpus starts afresh, from each sample as it is, in UTF-16 and as an array over many lines.
fuzz-%: FORCE | needs-tools needs-fuzz
	@$(MAKE) BUILD=$(FUZZ_BUILD) CXX=clang++ SANITIZE=1 \
	  CXXFLAGS='-O1 -g1 -fsanitize=fuzzer-no-link' $(FUZZ_BUILD)/fuzz_$*
	@rm -rf $(FUZZ_BUILD)/corpus && mkdir $(FUZZ_BUILD)/corpus
	@set -e; for sample in $(FUZZ_SAMPLES_$*); do seed=$(FUZZ_BUILD)/corpus/$${sample##*/}; \
	  cp $$sample $$seed; \
	  iconv -f UTF-8 -t UTF-16 $$sample >$$seed.utf16; \
	  sed '1s/^/[/; $$!s/$$/,/; $$s/$$/]/; s/,"/,\n"/g' $$sample >$$seed.array; \
	done
	$(FUZZ_BUILD)/fuzz_$* -seed=$(FUZZ_SEED) -runs=$(FUZZ_RUNS) -max_len=6000 -timeout=20 \
	  -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix=$(FUZZ_BUILD)/ \
	  $(FUZZ_BUILD)/corpus
