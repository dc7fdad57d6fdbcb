# make soak    runs the long forms of the fault tests, and the model tests with many more seeds

.PHONY: soak

soak:
	@src/packaging/packages.sh build run test
	@$(MAKE) --no-print-directory -j$(JOBS) test-programs
	$(PYTEST) --build=$(BUILD) --soak -rP --durations=5 tests
	env -i MODEL_SEEDS=300 $(BUILD)/unit/test_model
	env -i MODEL_SEEDS=300 $(BUILD)/unit/test_model_owners
	OUTAGE_SECONDS=5 $(PYTEST) --build=$(BUILD) tests/postgres/test_outages.py
