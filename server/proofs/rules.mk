# The contracts on the server's own code. Each .result file holds the line of a check that passed.

WP_BUILD := $(BUILD)/server/proofs
WP_INPUTS := $(wildcard server/*.h server/proofs/*) $(SERVER_CORE) $(WP_BUILD)/why3.conf
WP_PROOF := $(patsubst %,$(WP_BUILD)/proof-%.result,rest turn branches bits lemmas)
WP_MUTANTS := $(patsubst mutants/%.patch,$(WP_BUILD)/mutants/%.result,$(sort $(wildcard mutants/*.patch)))
WP_FAULTS := $(patsubst %,$(WP_BUILD)/faults/%.result,$(shell grep -so '^[a-z-]\+' server/proofs/faults.txt))

# Z3 as it suits goals full of quantifiers: it instantiates them only for the terms that match.
WP_Z3 := z3 -smt2 -st auto_config=false smt.mbqi=false smt.array.extensional=false smt.arith.nl=false

.PHONY: proofs proofs-contracts

proofs: proofs-contracts

proofs-contracts: $(WP_PROOF) $(WP_BUILD)/smoke.result $(WP_MUTANTS) $(WP_FAULTS)
	@cat $^
	@echo "contracts: each of $(words $(WP_MUTANTS)) mutants and $(words $(WP_FAULTS)) faults in the loop breaks the proof"

$(WP_BUILD)/why3.conf: server/proofs/z3.drv server/proofs/rules.mk | needs-proofs
	@mkdir -p $(@D) && rm -rf $@ $(@D)/cache
	@why3 --config $@ config detect >$(@D)/why3.log 2>&1 || { cat $(@D)/why3.log; false; }
	@echo "import \"$$(why3 --print-datadir)/drivers/z3_471.drv\"" | cat - $< >$(@D)/z3.drv
	@printf '%s\n' '' '[prover]' 'name = "z3-triggers"' 'shortcut = "z3-triggers"' 'version = "4"' \
	  'driver = "$(abspath $(@D))/z3.drv"' 'command = "$(WP_Z3) %f"' \
	  'command_steps = "$(WP_Z3) rlimit=%S %f"' >>$@

$(WP_PROOF): $(WP_BUILD)/proof-%.result: $(WP_INPUTS) | needs-proofs
	@echo "  wp      $*"
	@server/proofs/check.sh $(WP_BUILD) proof $* >$@

$(WP_BUILD)/smoke.result: $(WP_INPUTS) | needs-proofs
	@echo "  wp      smoke tests"
	@server/proofs/check.sh $(WP_BUILD) smoke >$@

# An unproved goal says something about a mutant only once the real server has none.
$(WP_BUILD)/mutants/%.result: mutants/%.patch $(WP_PROOF)
	@echo "  wp      $<"
	@mkdir -p $(@D) && server/proofs/check.sh $(WP_BUILD) mutant $< >$@

$(WP_BUILD)/faults/%.result: $(WP_PROOF)
	@echo "  wp      $*"
	@mkdir -p $(@D) && server/proofs/check.sh $(WP_BUILD) fault $* >$@
