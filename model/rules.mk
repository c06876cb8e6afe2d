# swap_model, and one CMocka program for each model/tests/test_*.cpp.

MODEL_FOLDERS := itree spec network trace checker checker/swap jepsen bridge run kernel explore
MODEL_OBJECTS := $(call objects,$(wildcard $(MODEL_FOLDERS:%=model/%/*.cpp)))
MODEL_CLI_OBJECTS := $(call objects,$(wildcard model/cli/*.cpp))
MODEL_TEST_OBJECTS := $(call objects,$(wildcard model/tests/*.cpp))
MODEL_TESTS := $(basename $(call objects,$(wildcard model/tests/test_*.cpp)))
MODEL_TEST_SUPPORT := $(filter-out $(MODEL_TESTS:=.o),$(MODEL_TEST_OBJECTS))
MODEL_LIBRARIES := -lsimdjson
UNIT_TESTS += $(MODEL_TESTS)

$(MODEL_OBJECTS) $(MODEL_CLI_OBJECTS): | needs-tools
$(MODEL_TEST_OBJECTS): | needs-tools needs-cmocka

$(BUILD)/libmodel.a: $(MODEL_OBJECTS)
	@rm -f $@ && $(AR) rcs $@ $^

# The server's own code is linked in to run on the simulated kernel.
$(BUILD)/swap_model: LIBRARIES = $(MODEL_LIBRARIES)
$(BUILD)/swap_model: $(MODEL_CLI_OBJECTS) $(BUILD)/libmodel.a $(BUILD)/libserver.a
	$(link)

$(MODEL_TESTS): LIBRARIES = $(MODEL_LIBRARIES) -lcmocka
$(MODEL_TESTS): %: %.o $(MODEL_TEST_SUPPORT) $(BUILD)/libmodel.a $(BUILD)/libserver.a
	$(link)
