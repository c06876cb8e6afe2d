# The Coq proofs, and the check that their model is the one that swap_model runs.

COQ_BUILD := $(BUILD)/model/proofs
COQ_SOURCES := $(wildcard model/proofs/*.v model/proofs/*/*.v)

.PHONY: proofs proofs-coq proofs-theorems proofs-agreement

proofs: proofs-coq ## check the machine proofs (after scripts/setup.sh --proofs)

proofs-coq: proofs-theorems proofs-agreement

proofs-theorems: $(COQ_BUILD)/Theorems.vo | needs-proofs
	@model/proofs/check-assumptions.sh $(COQ_BUILD)

proofs-agreement: $(COQ_BUILD)/Theorems.vo $(BUILD)/swap_server $(BUILD)/swap_model | needs-proofs
	@python=$(PYTHON_FOUND) && PYTHONPATH=model/proofs "$$python" -B -m agreement $(BUILD) $(COQ_BUILD)

# The files take seconds together, so any change compiles them all, and nothing stale survives.
$(COQ_BUILD)/Theorems.vo: $(COQ_SOURCES) | needs-proofs
	@rm -rf $(COQ_BUILD) && mkdir -p $(sort $(dir $(COQ_SOURCES:%=$(BUILD)/%)))
	@set -e; for source in $$(coqdep -sort -R model/proofs NetRefine $(COQ_SOURCES)); do \
	  echo "  coqc    $$source"; \
	  coqc -q -noglob -R $(COQ_BUILD) NetRefine -o $(BUILD)/$${source}o $$source; \
	done

include model/proofs/steps/rules.mk
