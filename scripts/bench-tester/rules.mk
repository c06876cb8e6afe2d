# How soon the tester catches races, and how many replies it checks beside an earlier release.

BENCH_TESTER := $(BUILD)/scripts/bench-tester
BENCHMARKS += bench-tester
BASELINE ?= 510a33d
.PHONY: bench-tester

$(BENCH_TESTER)/narrow_race: LIBRARIES = -pthread
$(BENCH_TESTER)/narrow_race: %: %.o
	$(link)

$(BENCH_TESTER)/$(BASELINE)/netrefine:
	@mkdir -p $(@D) && git archive $(BASELINE) | tar -x -C $(@D)
	@$(MAKE) -C $(@D) BUILD=build tools

bench-tester: $(BENCH_TESTER)/narrow_race $(BENCH_TESTER)/$(BASELINE)/netrefine tools ## races caught, and replies checked
	@$(PYTHON_FOUND) scripts/bench-tester/measure.py $(wordlist 1,2,$^) $(BENCH_FLAGS)
