/* The hardware layer for an ATmega328P at 16 MHz: an Arduino Uno with a CNC Shield. */
#include <avr/eeprom.h>
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "board.h"
#include "stepper.h"

enum { TICK_CYCLES = 256, RECEIVE_BYTES = 128 };
enum { DIVISOR_115200 = 16 };                                      /* at double speed */
enum { DISABLE = _BV(PB0), SERVO = _BV(PB3) };                     /* D8 and D11 */
enum { SWITCH_PINS = _BV(PB1) | _BV(PB2) | _BV(PB4) };             /* D9, D10 and D12 */
enum { BUTTON_PINS = _BV(PC0) | _BV(PC1) | _BV(PC2) };             /* A0, A1 and A2 */
#define REMEMBERED ((uint8_t *)E2END)                              /* clear of Grbl's settings */

static volatile uint8_t received[RECEIVE_BYTES], received_count;
static uint8_t taken_count;

ISR(TIMER1_COMPA_vect) { stepper_tick(); }

/* An overrun spoils a frame, which its checksum then shows. */
ISR(USART_RX_vect) { received[received_count++ % RECEIVE_BYTES] = UDR0; }

int16_t hal_receive(void) { return taken_count == received_count ? -1 : received[taken_count++ % RECEIVE_BYTES]; }

bool hal_send(uint8_t byte) {
  if (bit_is_clear(UCSR0A, UDRE0)) return false;
  UDR0 = byte;
  return true;
}

uint8_t hal_inputs(void) {
  uint8_t switches = ~PINB, buttons = ~PINC & BUTTON_PINS;
  return (switches >> PB1 & 3) | (switches >> PB4 & 1) << 2 | buttons << 3;
}

void hal_power_motors(void) { PORTB &= ~DISABLE; }
void hal_feed_watchdog(void) { wdt_reset(); }
uint8_t hal_recall(void) { return eeprom_read_byte(REMEMBERED); }
void hal_remember(uint8_t byte) { eeprom_update_byte(REMEMBERED, byte); }

int main(void) {
  MCUSR = 0; /* while it records a watchdog reset, the watchdog cannot be set */
  wdt_enable(WDTO_120MS);
  PORTB = DISABLE | SWITCH_PINS; /* the motors stay free until the first job, so that zero can be set by hand */
  DDRB = DISABLE | SERVO;
  PORTC = BUTTON_PINS;
  DDRD = 0xFC;

  UCSR0A = _BV(U2X0);
  UBRR0 = DIVISOR_115200;
  UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);

  board_init();
  OCR1A = TICK_CYCLES - 1;
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS10);
  TIMSK1 = _BV(OCIE1A);
  set_sleep_mode(SLEEP_MODE_IDLE);
  sleep_enable();
  sei();
  for (;;) {
    board_poll();
    sleep_cpu(); /* until the next tick at the latest */
  }
}
