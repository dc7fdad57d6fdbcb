$(BUILD)/fuzzers/print_demands: \
	$(call objects,tests/gates/print_demands.c tests/fuzz/fuzz.c tests/fuzz/replay.c) $(LIBRARY)
	@mkdir -p $(@D)
	$(QUIET) $(LINK)

test-programs: $(BUILD)/fuzzers/print_demands
