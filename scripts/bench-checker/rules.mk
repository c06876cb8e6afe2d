# swap_model check on a million swaps, against a pass that only parses them.

BENCH_CHECKER := $(BUILD)/scripts/bench-checker/measure
BENCHMARKS += bench-checker
.PHONY: bench-checker

$(BENCH_CHECKER).o: | needs-tools
$(BENCH_CHECKER): LIBRARIES = -lsimdjson
$(BENCH_CHECKER): %: %.o $(BUILD)/model/tests/traffic.o $(BUILD)/libmodel.a
	$(link)

bench-checker: $(BENCH_CHECKER) $(BUILD)/swap_model ## the checker's time and memory on large traces
	@$^ $(BUILD)/bench-checker.jsonl

MAKE_HISTORY := $(BUILD)/scripts/bench-checker/make_history
$(MAKE_HISTORY): %: %.o $(BUILD)/model/tests/workload.o
	$(link)
