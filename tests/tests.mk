# Debian's Python modules need Debian's own interpreter.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
PYTEST = $(PYTHON) -B -m pytest -c tests/pytest.ini -n $(JOBS) $(PYTEST_FLAGS)
SANITIZED = $(BUILD)/sanitize

UNIT_SOURCES = $(wildcard tests/unit/test_*.c)
UNIT_SUPPORT = $(call objects,$(filter-out $(UNIT_SOURCES),$(wildcard tests/unit/*.c)))
UNIT_PROGRAMS = $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(UNIT_SOURCES))

.PHONY: test test-programs sanitized screenshots lint lint-sources format

$(UNIT_PROGRAMS): $(BUILD)/unit/%: $(BUILD)/objects/tests/unit/%.o $(UNIT_SUPPORT) $(LIBRARY)
	@mkdir -p $(@D)
	$(QUIET) $(LINK) -lcmocka

test-programs: all $(UNIT_PROGRAMS)

sanitized:
	@$(MAKE) --no-print-directory BUILD=$(SANITIZED) SANITIZE=address,undefined test-programs

test:
	@src/packaging/packages.sh build run test
	@$(MAKE) --no-print-directory -j$(JOBS) test-programs sanitized
	$(PYTEST) --build=$(BUILD) tests
	$(PYTEST) --build=$(BUILD) --again --engine postgres tests
	$(PYTEST) --build=$(BUILD) --again --front lighttpd-cgi tests/api tests/dashboard
	$(PYTEST) --build=$(SANITIZED) --again tests
	$(PYTEST) --build=$(SANITIZED) --again --engine postgres tests/unit tests/api
	$(PYTEST) --build=$(SANITIZED) tests/postgres $(wildcard tests/deploy/test_gate*.py)

screenshots: all
	PYTHONPATH=tests $(PYTHON) -B tests/browser/screenshots.py $(BUILD)

C_FILES = $(shell find src cgi tests -name '*.c' -o -name '*.cc' -o -name '*.h')
TIDY_STAMPS = $(patsubst %,$(BUILD)/tidy/%.ok,$(filter-out %.h,$(C_FILES)))

$(BUILD)/tidy/%.ok: % .clang-tidy $(filter %.h,$(C_FILES))
	@mkdir -p $(@D)
	$(QUIET) clang-tidy --quiet $< -- $(INCLUDES) $(COMMAND_LIST) \
		-std=$(if $(filter %.cc,$<),c++17,gnu11) 2>$@.log || { cat $@.log; exit 1; }
	@touch $@

lint-sources: $(TIDY_STAMPS)
	clang-format --dry-run --Werror $$(find src cgi tests static -name '*.[ch]' -o -name '*.cc' -o -name '*.js')
	$(PYTHON) -m flake8 tests docs
	shellcheck $$(grep -rlE '^#!.*\b(ba)?sh$$' .ci src cgi tests)
	mandoc -T lint -W warning $$(find docs -name '*.[158]') </dev/null

lint:
	@src/packaging/packages.sh build lint
	@$(MAKE) --no-print-directory -j$(JOBS) lint-sources

format:
	clang-format -i $$(find src cgi tests static -name '*.[ch]' -o -name '*.cc' -o -name '*.js')
