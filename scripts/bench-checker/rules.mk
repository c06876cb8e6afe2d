# swap_model check on a million swaps, against a pass that only parses them; and on histories.

BENCH_CHECKER := $(BUILD)/scripts/bench-checker
BENCH_CHECKER_PROGRAMS := $(addprefix $(BENCH_CHECKER)/,measure make_history check_alone)
BENCHMARKS += bench-checker
.PHONY: bench-checker bench-swaps bench-histories

$(BENCH_CHECKER_PROGRAMS:=.o): | needs-tools
$(BENCH_CHECKER_PROGRAMS): LIBRARIES = -lsimdjson
$(BENCH_CHECKER_PROGRAMS): %: %.o $(call objects,model/tests/traffic.cpp model/tests/workload.cpp) \
                              $(BUILD)/libmodel.a
	$(link)

bench-checker: ## the checker's time and memory (HISTORIES=folder adds those that it lists)
	@$(MAKE) bench-histories && $(MAKE) bench-swaps

bench-swaps: $(BENCH_CHECKER)/measure $(BUILD)/swap_model
	@$^ $(BUILD)/bench-checker.jsonl

bench-histories: $(BENCH_CHECKER_PROGRAMS) tools
	@PYTHONPATH=harness $(PYTHON_FOUND) scripts/bench-checker/histories.py $(BENCH_CHECKER) \
	  $(if $(HISTORIES),--histories '$(HISTORIES)')
