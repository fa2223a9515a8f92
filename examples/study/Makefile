# How much buffer does the production line need? Throughput against buffer size, at three loads.
#   make -j2 STEADY_MEMORY=1G
# Interrupt it, or edit ../line.sm or line.csl, and run make again: it does what is left.
STEADY ?= $(firstword $(wildcard ../../build/bin/steady) steady)
include $(shell $(STEADY) --makefile)

SIZES := 1 2 3 4 6 8 12
ARRIVALS := 0.6 0.9 1.5

STEADY_FLAGS := -q
PLOT_FLAGS := -x K --measure throughput

all: results.csv results.svg

$(foreach a,$(ARRIVALS),$(foreach k,$(SIZES),\
    $(call steady_model,work/line.K$(k).arrival$(a),../line.sm line.csl,K=$(k) arrival=$(a))))

$(call steady_results,results.csv,$(foreach a,$(ARRIVALS),$(SIZES:%=work/line.K%.arrival$(a).vec)))

clean:
	rm -rf work results.csv results.svg .steady-slots

.PHONY: all clean
