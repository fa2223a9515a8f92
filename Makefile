# Builds the tools into build/bin. Every .c file under common/ and formats/ goes into one
# library; every folder under tools/ is one executable; every tests/unit/NAME.c is one test program.
VERSION := 0.1.0
BUILD ?= build
MPICC ?= mpicc

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wformat=2
ALL_CPPFLAGS := -I. -D_GNU_SOURCE -DSTEADY_VERSION='"$(VERSION)"' $(CPPFLAGS)
ALL_CFLAGS := -std=c11 -fno-math-errno -pthread $(WARNINGS) $(WERROR) $(CFLAGS)
LIBRARIES := -Wl,--as-needed -lamd -lzstd -luring -lxxhash -lexpat -ljansson -lz -ldl -lm

sources_in = $(if $(1),$(sort $(shell find $(1) -name '*.c')))
objects_in = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources_in,$(1)))

TOOLS := $(filter-out gsoc-mpi,$(patsubst tools/%/main.c,%,$(wildcard tools/*/main.c)))
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/*.c))
LIBRARY := $(BUILD)/libsteady.a
PROGRAMS := $(TOOLS) steady-plot
PLOT_PARTS := $(patsubst scripts/plot/%,libexec/steady/%,$(wildcard scripts/plot/*.awk))
SUPPORT_FILES := include/steady.mk libexec/steady/job $(PLOT_PARTS)

# gsoc-mpi is gsoc with another way to reach the other ranks. It is built where there is an MPI compiler.
MPI_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tools/gsoc-mpi/*.c))
ifneq ($(and $(MPI_OBJECTS),$(shell command -v $(MPICC))),)
PROGRAMS += gsoc-mpi
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(MPICC) -show)))
endif

.PHONY: all unit-tests test test-sanitized survivors lint bench clean
.DELETE_ON_ERROR:
.SECONDARY:
.SECONDEXPANSION:

all: $(PROGRAMS:%=$(BUILD)/bin/%) $(SUPPORT_FILES:%=$(BUILD)/%)

unit-tests: $(UNIT_TESTS) $(BUILD)/tests/fault_shim.so

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

$(LIBRARY): $(call objects_in,common formats)
	@rm -f $@
	$(AR) qcs $@ $^

$(TOOLS:%=$(BUILD)/bin/%): $(BUILD)/bin/%: $$(call objects_in,tools/$$*) $(LIBRARY)
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -o $@

$(MPI_OBJECTS): $(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(MPICC) $(MPI_INCLUDES) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/bin/gsoc-mpi: $(filter-out %/ranks_single.o,$(call objects_in,$(wildcard tools/gsoc))) $(MPI_OBJECTS) $(LIBRARY)
	@mkdir -p $(@D)
	$(MPICC) $(ALL_CFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -o $@

# steady passes options on to these tools, so its table of options is made from theirs.
STAGES := gen reach partition msrpack gsoc measure
$(BUILD)/obj/option_table.c: scripts/option-table $(STAGES:%=$(BUILD)/bin/%)
	$^ >$@

$(BUILD)/obj/option_table.o: $(BUILD)/obj/option_table.c
	$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/bin/steady: $(BUILD)/obj/option_table.o

$(BUILD)/bin/steady-plot: scripts/plot/steady-plot
	@mkdir -p $(@D)
	sed 's/@VERSION@/$(VERSION)/' $< >$@
	@chmod +x $@

$(BUILD)/include/steady.mk: scripts/make/steady.mk
$(BUILD)/libexec/steady/job: scripts/make/job
$(PLOT_PARTS:%=$(BUILD)/%): $(BUILD)/libexec/steady/%: scripts/plot/%
$(SUPPORT_FILES:%=$(BUILD)/%):
	@mkdir -p $(@D)
	cp $< $@

$(BUILD)/bench/baseline: scripts/bench/baseline.c $(LIBRARY)
	@mkdir -p $(@D)
	$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -O3 -march=native -ffp-contract=fast $(LDFLAGS) $^ $(LIBRARIES) -o $@

$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(LIBRARY)
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -o $@

# It is preloaded into other programs too, so it takes no sanitizer from CFLAGS.
$(BUILD)/tests/fault_shim.so: tests/shim/fault_shim.c
	@mkdir -p $(@D)
	$(CC) $(ALL_CPPFLAGS) -U_FORTIFY_SOURCE -std=c11 $(WARNINGS) $(WERROR) -O1 -fPIC -shared $< -ldl -o $@

test: all unit-tests
	STEADY_BUILD='$(abspath $(BUILD))' bats tests

# As a shared library, gcc's UBSan would print its reports instead of leaving them where they are looked for.
SANITIZED := BUILD='$(BUILD)/sanitized' CFLAGS='-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all' \
	LDFLAGS='-static-libasan -static-libubsan'
test-sanitized:
	@$(MAKE) $(SANITIZED) all unit-tests
	@STEADY_BUILD='$(abspath $(BUILD))/sanitized' scripts/sanitized-tests $(SUITES)

survivors: all unit-tests
	@STEADY_BUILD='$(abspath $(BUILD))' scripts/survivors $(SUITES)

lint:
	@scripts/lint $(MPI_INCLUDES) $(ALL_CPPFLAGS) -std=c11

bench: all $(BUILD)/bench/baseline
	@STEADY_BUILD='$(abspath $(BUILD))' scripts/bench/run $(if $(QUICK),--quick) $(if $(UPDATE),--update) $(SECTIONS)

clean:
	rm -rf $(BUILD)

include scripts/package/package.mk
-include tests/fuzz/fuzz.mk
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
