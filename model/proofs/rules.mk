# The Coq proofs, the validator extracted from them, and the checks that hold swap_model to both.

COQ_BUILD := $(BUILD)/model/proofs
VALIDATOR_SOURCES := model/proofs/validator/Extract.v model/proofs/validator/main.ml
COQ_SOURCES := $(filter-out $(VALIDATOR_SOURCES),$(wildcard model/proofs/*.v model/proofs/*/*.v))
VALIDATOR := $(COQ_BUILD)/validator/validator

.PHONY: proofs proofs-coq proofs-theorems proofs-agreement proofs-validator

proofs: proofs-coq ## check the machine proofs (after scripts/setup.sh --proofs)

proofs-coq: proofs-theorems proofs-agreement proofs-validator

proofs-theorems: $(COQ_BUILD)/Theorems.vo | needs-proofs
	@model/proofs/check-assumptions.sh $(COQ_BUILD)

proofs-agreement: $(COQ_BUILD)/Theorems.vo $(BUILD)/swap_server $(BUILD)/swap_model | needs-proofs
	@python=$(PYTHON_FOUND) && PYTHONPATH=model/proofs "$$python" -B -m agreement $(BUILD) $(COQ_BUILD)

proofs-validator: $(VALIDATOR) $(BUILD)/swap_server $(BUILD)/swap_model netrefine | needs-proofs
	@python=$(PYTHON_FOUND) && \
	  BUILD=$(BUILD) PYTHONPATH=model/proofs "$$python" -B -m validation $(BUILD)

$(VALIDATOR): $(VALIDATOR_SOURCES) $(COQ_BUILD)/Theorems.vo
	@echo "  extract $@"
	@mkdir -p $(@D) && cp $(VALIDATOR_SOURCES) $(@D)
	@cd $(@D) && coqc -q -noglob -R .. NetRefine Extract.v && \
	  ocamlfind ocamlopt -package yojson -linkpkg extracted.mli extracted.ml main.ml -o $(@F)

# The files take seconds together, so any change compiles them all, and nothing stale survives.
$(COQ_BUILD)/Theorems.vo: $(COQ_SOURCES) | needs-proofs
	@rm -rf $(COQ_BUILD) && mkdir -p $(sort $(dir $(COQ_SOURCES:%=$(BUILD)/%)))
	@set -e; for source in $$(coqdep -sort -R model/proofs NetRefine $(COQ_SOURCES)); do \
	  echo "  coqc    $$source"; \
	  coqc -q -noglob -R $(COQ_BUILD) NetRefine -o $(BUILD)/$${source}o $$source; \
	done

include model/proofs/steps/rules.mk
