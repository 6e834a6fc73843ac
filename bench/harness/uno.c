/* An emulated Arduino Uno with a CNC Shield, and a logic analyser on its pins. uno.py builds and drives it. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <simavr/sim_interrupts.h>

enum { HZ = 16000000, TIMER1_COMPA = 11, SLICE = HZ / 20000, RING = 1 << 16 };
enum { TCCR0B = 0x45, TCNT0 = 0x46, OCR1AL = 0x88, UCSR0A = 0xC0, UBRR0L = 0xC4, UBRR0H = 0xC5 };
enum { SWITCH_PINS = 0x16, BUTTON_PINS = 0x27 }; /* on ports B and C; open, so they read high */

/* Pins 0 to 7 are D0 to D7, 8 to 13 are D8 to D13, and 14 on are A0 on. */
typedef struct {
  int64_t cycle;
  int32_t pin, level;
} edge_t;

typedef struct uno uno_t;
typedef struct {
  uno_t *uno;
  int pin;
} probe_t;

struct uno {
  avr_t *avr;
  avr_uart_t *uart;
  int uart_ready, timer0_preload;
  probe_t probes[14];
  int levels[14], position[3];
  uint8_t closed[2]; /* the contacts on ports B and C that pull their pins low */
  int64_t interrupt_since, longest_interrupt;
  uint16_t lowest_stack;
  edge_t *edges;
  size_t edge_count, edge_room;
  uint8_t to_board[RING], to_host[RING];
  int64_t due[RING];
  uint32_t sent, delivered, heard;
};

static void on_pin(avr_irq_t *irq, uint32_t value, void *context) {
  probe_t *probe = context;
  uno_t *uno = probe->uno;
  int level = value & 1;
  if (level == uno->levels[probe->pin]) return;
  uno->levels[probe->pin] = level;
  if (level && probe->pin < 5) uno->position[probe->pin - 2] += uno->levels[probe->pin + 3] ? -1 : 1;
  if (uno->edge_count == uno->edge_room) {
    uno->edge_room = 2 * uno->edge_room + 4096;
    if (!(uno->edges = realloc(uno->edges, uno->edge_room * sizeof *uno->edges))) abort();
  }
  uno->edges[uno->edge_count++] = (edge_t){uno->avr->cycle, probe->pin, level};
}

static void on_byte(avr_irq_t *irq, uint32_t byte, void *context) {
  uno_t *uno = context;
  if (uno->heard < RING) uno->to_host[uno->heard++] = byte;
}

static void on_xon(avr_irq_t *irq, uint32_t value, void *uno) { ((uno_t *)uno)->uart_ready = 1; }
static void on_xoff(avr_irq_t *irq, uint32_t value, void *uno) { ((uno_t *)uno)->uart_ready = 0; }

/* A real timer keeps a count written while it is stopped; simavr 1.6 drops it. Grbl's pulses depend on it. */
static void on_tcnt0(avr_t *avr, avr_io_addr_t address, uint8_t value, void *uno) {
  ((uno_t *)uno)->timer0_preload = value;
}

static void on_tccr0b(avr_t *avr, avr_io_addr_t address, uint8_t value, void *context) {
  uno_t *uno = context;
  if (!(value & 7) || uno->timer0_preload < 0) return;
  int io = AVR_DATA_TO_IO(TCNT0);
  avr->io[io].w.c(avr, TCNT0, uno->timer0_preload, avr->io[io].w.param);
  uno->timer0_preload = -1;
}

/* simavr counts 11 bits a byte, and misses the double-speed bit when that is set after the divisor. */
static void correct_byte_time(uno_t *uno) {
  const uint8_t *data = uno->avr->data;
  uno->uart->cycles_per_byte = 10 * ((data[UBRR0H] << 8 | data[UBRR0L]) + 1) * (data[UCSR0A] & 2 ? 8 : 16);
}

static void on_interrupt(avr_irq_t *irq, uint32_t running, void *context) {
  uno_t *uno = context;
  const uint8_t *data = uno->avr->data;
  int64_t cycles = uno->avr->cycle - uno->interrupt_since;
  uint16_t stack = data[R_SPH] << 8 | data[R_SPL];
  if (running) uno->interrupt_since = uno->avr->cycle;
  else if (cycles > uno->longest_interrupt) uno->longest_interrupt = cycles;
  if (!uno->lowest_stack || stack < uno->lowest_stack) uno->lowest_stack = stack;
}

static void set_contacts(avr_t *avr, char port, unsigned pins, unsigned closed) {
  avr_ioport_external_t levels = {.name = port, .mask = pins, .value = pins & ~closed};
  avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(port), &levels);
  for (int bit = 0; bit < 8; bit++) {
    if (!(pins >> bit & 1)) continue;
    avr_irq_t *irq = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), bit);
    avr_raise_irq(irq, closed >> bit & 1);
    avr_raise_irq(irq, !(closed >> bit & 1));
  }
}

void uno_set_contact(uno_t *uno, int pin, int closed) {
  uint8_t *port = &uno->closed[pin >= 14], bit = 1 << (pin >= 14 ? pin - 14 : pin - 8);
  *port = closed ? *port | bit : *port & ~bit;
  set_contacts(uno->avr, 'B', SWITCH_PINS, uno->closed[0]);
  set_contacts(uno->avr, 'C', BUTTON_PINS, uno->closed[1]);
}

static void restore_pins(uno_t *uno) {
  uno->avr->data[OCR1AL] = 200; /* simavr never fires a compare match of zero, which is where timer 1 starts */
  set_contacts(uno->avr, 'B', SWITCH_PINS, uno->closed[0]);
  set_contacts(uno->avr, 'C', BUTTON_PINS, uno->closed[1]);
}

/* As DTR does. The EEPROM and the clock survive. */
void uno_reset(uno_t *uno) {
  avr_t *avr = uno->avr;
  avr_cycle_count_t cycle = avr->cycle;
  avr_reset(avr);
  avr->cycle = cycle;
  restore_pins(uno);
  uno->delivered = uno->sent;
  uno->uart_ready = 1;
  uno->timer0_preload = -1;
}

static void never_sleep(avr_t *avr, avr_cycle_count_t cycles) {}
static void log_nothing(avr_t *avr, int level, const char *format, va_list arguments) {}

static void listen(uno_t *uno, uint32_t unit, int index, avr_irq_notify_t callback, void *context) {
  avr_irq_register_notify(avr_io_getirq(uno->avr, unit, index), callback, context);
}

uno_t *uno_open(const char *image) {
  elf_firmware_t firmware = {0};
  avr_global_logger_set(log_nothing);
  if (elf_read_firmware(image, &firmware) || !firmware.flashsize) return NULL;
  uno_t *uno = calloc(1, sizeof *uno);
  avr_t *avr = uno->avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = HZ;
  avr->sleep = never_sleep;
  avr_register_io_write(avr, TCNT0, on_tcnt0, uno);
  avr_register_io_write(avr, TCCR0B, on_tccr0b, uno);

  avr_io_t *unit = avr->io_port;
  while (strcmp(unit->kind, "uart")) unit = unit->next;
  uno->uart = (avr_uart_t *)unit;
  uint32_t uart = AVR_IOCTL_UART_GETIRQ('0'), no_flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
  listen(uno, uart, UART_IRQ_OUTPUT, on_byte, uno);
  listen(uno, uart, UART_IRQ_OUT_XON, on_xon, uno);
  listen(uno, uart, UART_IRQ_OUT_XOFF, on_xoff, uno);
  for (int pin = 2; pin < 14; pin++) {
    uno->probes[pin] = (probe_t){uno, pin};
    listen(uno, AVR_IOCTL_IOPORT_GETIRQ(pin < 8 ? 'D' : 'B'), pin % 8, on_pin, &uno->probes[pin]);
  }
  avr_irq_register_notify(avr_get_interrupt_irq(avr, TIMER1_COMPA) + AVR_INT_IRQ_RUNNING, on_interrupt, uno);
  uno_reset(uno);
  return uno;
}

void uno_close(uno_t *uno) {
  avr_terminate(uno->avr);
  free(uno->edges);
  free(uno);
}

int64_t uno_cycle(const uno_t *uno) { return uno->avr->cycle; }
int64_t uno_longest_interrupt(const uno_t *uno) { return uno->longest_interrupt; }
int uno_position(const uno_t *uno, int axis) { return uno->position[axis]; }
int uno_lowest_stack(const uno_t *uno) { return uno->lowest_stack; }

/* Sends the program into an endless loop, at the end of the flash memory. */
void uno_hang(uno_t *uno) {
  avr_t *avr = uno->avr;
  avr->pc = avr->flashend - 1;
  avr->flash[avr->pc] = 0xFF, avr->flash[avr->pc + 1] = 0xCF; /* rjmp to itself */
  avr->state = cpu_Running;
}

/* The first byte arrives at the cycle given, and the others at least gap cycles apart. */
void uno_send(uno_t *uno, const uint8_t *bytes, uint32_t count, int64_t cycle, int64_t gap) {
  for (uint32_t n = 0; n < count; n++, uno->sent++) {
    int64_t next_free = uno->due[(uno->sent - 1) % RING] + gap;
    uno->due[uno->sent % RING] = cycle > next_free ? cycle : next_free;
    uno->to_board[uno->sent % RING] = bytes[n];
  }
}

/* Runs to a cycle, or if asked only until the board has said something. Zero if the firmware has stopped. */
int uno_run(uno_t *uno, int64_t until, int stop_on_output) {
  avr_t *avr = uno->avr;
  avr_irq_t *input = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
  while ((int64_t)avr->cycle < until && !(stop_on_output && uno->heard)) {
    correct_byte_time(uno);
    while (uno->uart_ready && uno->delivered != uno->sent && uno->due[uno->delivered % RING] <= (int64_t)avr->cycle)
      avr_raise_irq(input, uno->to_board[uno->delivered++ % RING]);
    for (avr_cycle_count_t end = avr->cycle + SLICE; avr->cycle < end;) {
      int state = avr_run(avr);
      if (!avr->pc) restore_pins(uno); /* the watchdog has reset it */
      if (state == cpu_Done || state == cpu_Crashed) return 0;
    }
  }
  return 1;
}

/* What the board has said since the last call; valid until it runs again. */
const uint8_t *uno_take_output(uno_t *uno, size_t *count) {
  *count = uno->heard;
  uno->heard = 0;
  return uno->to_host;
}

const edge_t *uno_edges(const uno_t *uno, size_t *count) {
  *count = uno->edge_count;
  return uno->edges;
}
