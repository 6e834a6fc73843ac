# Builds the image for an Arduino Uno. Needs gcc-avr and avr-libc.
BUILD = build
SOURCES = $(wildcard core/*.c) avr/main.c
FLAGS = -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu11 -O2 -Icore -Iavr \
	-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wsign-compare

$(BUILD)/trochplot.hex: $(BUILD)/trochplot.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

$(BUILD)/trochplot.elf: $(SOURCES) $(wildcard core/*.h avr/*.h) Makefile
	@mkdir -p $(BUILD)
	avr-gcc $(FLAGS) $(SOURCES) -o $@

clean:
	rm -rf $(BUILD)

.PHONY: clean
