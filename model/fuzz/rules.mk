# Fuzzes the trace reader with libFuzzer, under ASan and UBSan, in a build folder of its own.

FUZZ_RUNS ?= 30000
FUZZ_SEED ?= 1
FUZZ_BUILD := build/fuzz
FUZZ_SAMPLES := $(wildcard harness/tests/checker/version-1/*.jsonl)
FUZZ_SOURCES := model/fuzz/fuzz_reader.cpp $(wildcard model/trace/*.cpp model/checker/*.cpp model/checker/*/*.cpp)
.PHONY: fuzz

$(BUILD)/fuzz_reader: LIBRARIES = -lsimdjson -fsanitize=fuzzer
$(BUILD)/fuzz_reader: $(call objects,$(FUZZ_SOURCES))
	$(link)

# The corpus starts afresh, from each sample as it is, in UTF-16 and as an array over many lines.
fuzz: | needs-tools needs-fuzz ## fuzz the trace reader, FUZZ_RUNS=30000 inputs from FUZZ_SEED=1
	@$(MAKE) BUILD=$(FUZZ_BUILD) CXX=clang++ SANITIZE=1 \
	  CXXFLAGS='-O1 -g1 -fsanitize=fuzzer-no-link' $(FUZZ_BUILD)/fuzz_reader
	@rm -rf $(FUZZ_BUILD)/corpus && mkdir $(FUZZ_BUILD)/corpus
	@set -e; for sample in $(FUZZ_SAMPLES); do seed=$(FUZZ_BUILD)/corpus/$${sample##*/}; \
	  cp $$sample $$seed; \
	  iconv -f UTF-8 -t UTF-16 $$sample >$$seed.utf16; \
	  sed '1s/^/[/; $$!s/$$/,/; $$s/$$/]/; s/,"/,\n"/g' $$sample >$$seed.array; \
	done
	$(FUZZ_BUILD)/fuzz_reader -seed=$(FUZZ_SEED) -runs=$(FUZZ_RUNS) -max_len=6000 -timeout=20 \
	  -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix=$(FUZZ_BUILD)/ \
	  $(FUZZ_BUILD)/corpus
