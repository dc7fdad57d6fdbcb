# make fuzz                                   runs every target for 5 minutes, JOBS at a time
# make fuzz FUZZ_TARGETS=date FUZZ_SECONDS=20
# The corpus, the logs and any failing input are kept under build/fuzz/runs.

FUZZ_NAMES = $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_TARGETS ?= $(FUZZ_NAMES)
FUZZ_SECONDS ?= 300
FUZZ_PROGRAMS = $(FUZZ_NAMES:%=$(BUILD)/fuzzers/%)
FUZZ_RUNS = $(FUZZ_NAMES:%=fuzz-run-%)

.PHONY: fuzz $(FUZZ_RUNS)

$(FUZZ_PROGRAMS): $(BUILD)/fuzzers/%: $(BUILD)/objects/tests/fuzz/fuzz_%.o \
	$(call objects,tests/fuzz/fuzz.c $(if $(LIBFUZZER),,tests/fuzz/replay.c)) $(LIBRARY)
	@mkdir -p $(@D)
	$(QUIET) $(LINK) $(if $(LIBFUZZER),-fsanitize=fuzzer)

$(BUILD)/fuzzers/archive: LIBRARIES += -larchive

test-programs: $(FUZZ_PROGRAMS)

$(FUZZ_RUNS): RUN = $(BUILD)/runs/$*
$(FUZZ_RUNS): fuzz-run-%: $(BUILD)/fuzzers/%
	@rm -rf $(RUN)/data
	@$(PYTHON) -B tests/fuzz/seeds.py $* $(RUN)/corpus
	@env -i PATH="$$PATH" KEYWARD_DATA=$(RUN)/data $< -max_total_time=$(FUZZ_SECONDS) \
		-timeout=60 -artifact_prefix=$(RUN)/ $(RUN)/corpus >$(RUN)/log 2>&1 || \
		{ tail -n 40 $(RUN)/log; exit 1; }
	@echo "$*: $$(tail -n 1 $(RUN)/log)"

fuzz:
	@src/packaging/packages.sh build fuzz
	@$(MAKE) --no-print-directory -k -j$(JOBS) BUILD=$(BUILD)/fuzz CC=clang LIBFUZZER=1 \
		SANITIZE=fuzzer-no-link,address,undefined $(FUZZ_TARGETS:%=fuzz-run-%)
