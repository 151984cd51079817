# Runs the initiator against a drive under Verilator 5. It needs the installed library, as pkg-config finds it.
#
#     make run
#     make run DESKEW_NS=0

DESKEW_NS ?= 55
BUILD ?= obj_dir

svdir := $(shell pkg-config --variable=svdir spindlesim)
$(if $(svdir),,$(error pkg-config does not find spindlesim: install the library, and add its lib/pkgconfig to PKG_CONFIG_PATH))

sources := $(svdir)/spindlesim_pkg.sv initiator.sv bench.sv
flags := -Wall --timing --timescale 1ns/1ns --top-module bench
libraries := $(shell pkg-config --libs spindlesim) -Wl,-rpath,$(shell pkg-config --variable=libdir spindlesim)

.PHONY: run lint share

run: $(BUILD)/Vbench
	$< +deskew_ns=$(DESKEW_NS)

$(BUILD)/Vbench: $(sources)
	verilator --binary -j 2 -O3 -MAKEFLAGS OPT_GLOBAL=-O2 $(flags) --Mdir $(BUILD) -LDFLAGS "$(libraries)" $(sources)

lint:
	verilator --lint-only $(flags) $(sources)

# The library's share of the run, in instructions as Valgrind counts them.
share: $(BUILD)/Vbench
	valgrind --quiet --tool=callgrind --compress-strings=no --compress-pos=no --callgrind-out-file=$(BUILD)/counts $< >/dev/null
	awk -f share.awk $(BUILD)/counts
