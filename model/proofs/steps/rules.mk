# The compiled conn_read and conn_write against the Coq model's steps.

STEPS_BUILD := $(COQ_BUILD)/steps

.PHONY: proofs-steps

proofs-coq: proofs-steps

proofs-steps: $(STEPS_BUILD)/steps.txt $(STEPS_BUILD)/compare
	@$(STEPS_BUILD)/compare <$<

$(STEPS_BUILD)/steps.txt: model/proofs/steps/enumerate.ml $(COQ_BUILD)/Theorems.vo
	@echo "  extract $@"
	@cp $< $(@D) && cd $(@D) && \
	  echo 'Require ExtrOcamlBasic NetRefine.steps.Step. Extraction "extracted" Step.step.' >Extract.v && \
	  coqc -q -noglob -R .. NetRefine Extract.v && \
	  ocamlfind ocamlopt extracted.mli extracted.ml enumerate.ml -o enumerate && ./enumerate >$(@F)

# Compiling the proofs empties their folder.
$(STEPS_BUILD)/compare.o: $(COQ_BUILD)/Theorems.vo
$(STEPS_BUILD)/compare: $(STEPS_BUILD)/compare.o $(BUILD)/libserver.a
	$(link)
