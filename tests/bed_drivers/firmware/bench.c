// Runs a sketch in simavr, wired to models of its sensors as docs/hardware.md says.
//
//   bench collector|environment FIRMWARE.elf MILLISECONDS RESET_MS OUTPUT < NUMBERS
//
// OUTPUT gets two 32-bit words per byte sent: the time in microseconds, and the byte.
// NUMBERS, for the collector: 13 x 15 ADC counts; when the second ADXL362 loses power and regains
// it, in ms. Axis a of sensor s reads (time of the trigger in ms) - 250 * (3 * s + a), in mg.
// NUMBERS, for the environment box: the six bytes of the SHT31, the two of the BH1750 (or -1 for
// none), and the microphone's amplitude in mV.
#include <math.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_spi.h>
#include <simavr/avr_twi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROWS = 13, COLUMNS = 15, SENSORS = 3, CYCLES_PER_US = 16, SUPPLY_MV = 5000 };

static avr_t *avr;
static FILE *output;
static int numbers[256];

static uint32_t now_us(void) { return avr->cycle / CYCLES_PER_US; }

static avr_irq_t *irq(uint32_t part, int index) { return avr_io_getirq(avr, part, index); }

static void on_serial(avr_irq_t *source, uint32_t byte, void *unused) {
  const uint32_t record[] = {now_us(), byte};
  fwrite(record, sizeof record, 1, output);
}

// The mat: a row shows the cells of whichever columns are driven.

enum { ADCSRB = 0x7B, ADMUX = 0x7C };

static int driven[COLUMNS];

static void on_column(avr_irq_t *source, uint32_t level, void *column) {
  driven[(intptr_t)column] = level;
}

static void on_row(avr_irq_t *source, uint32_t value, void *unused) {
  const int row = (avr->data[ADMUX] & 7) | (avr->data[ADCSRB] & 8);
  int counts = 0;
  for (int column = 0; row < ROWS && column < COLUMNS; column++) {
    counts += driven[column] * numbers[row * COLUMNS + column];
  }
  const int millivolts = (counts * SUPPLY_MV + 1022) / 1023;
  avr_raise_irq(irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + row % 8), millivolts);
}

// simavr 1.6 stores only eight analog inputs, so A8 to A15 take turns with A0 to A7.
static void wire_rows(void) {
  avr_io_t *part = avr->io_port;
  while (strcmp(part->kind, "adc")) part = part->next;
  avr_adc_t *converter = (avr_adc_t *)part;
  for (int input = 0; input < 8; input++) converter->muxmode[32 + input] = converter->muxmode[input];
  avr_irq_register_notify(irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), on_row, NULL);
}

// The ADXL362s.

enum { STATUS = 0x0B, X_LOW = 0x0E, FILTER_CTL = 0x2C, POWER_CTL = 0x2D };

static struct {
  int selected, position, command, address;
  uint8_t registers[64];
} sensors[SENSORS];

static void power_on(int index) {
  memset(sensors[index].registers, 0, 64);
  sensors[index].registers[STATUS] = 0xC0;
  sensors[index].registers[FILTER_CTL] = 0x13;
}

static int powered(int index) {
  const int now_ms = now_us() / 1000, *outage_ms = numbers + ROWS * COLUMNS;
  if (index != 1 || now_ms < outage_ms[0] || now_ms >= outage_ms[1]) return 1;
  power_on(index);
  return 0;
}

static void on_select(avr_irq_t *source, uint32_t level, void *index) {
  sensors[(intptr_t)index].selected = !level;
  sensors[(intptr_t)index].position = 0;
}

static void on_spi(avr_irq_t *source, uint32_t byte, void *unused) {
  uint8_t answer = 0xFF;
  for (int index = 0; index < SENSORS; index++) {
    if (!sensors[index].selected || !powered(index)) continue;
    uint8_t *registers = sensors[index].registers;
    const int position = sensors[index].position++, address = sensors[index].address & 63;
    if (position == 0) sensors[index].command = byte;
    if (position == 1) sensors[index].address = byte;
    if (position < 2) continue;
    if (sensors[index].command == 0x0A) {
      registers[address] = byte;
      registers[STATUS] &= 0x7F;
    } else if (sensors[index].command == 0x0B) {
      answer &= registers[address];
      if (address == X_LOW) registers[STATUS] &= ~1;
    }
    sensors[index].address++;
  }
  avr_raise_irq(irq(AVR_IOCTL_SPI_GETIRQ(0), SPI_IRQ_INPUT), answer);
}

static void on_trigger(avr_irq_t *source, uint32_t level, void *unused) {
  for (int index = 0; level && index < SENSORS; index++) {
    uint8_t *registers = sensors[index].registers;
    const int measuring = (registers[POWER_CTL] & 3) == 2, triggered = registers[FILTER_CTL] & 8;
    if (!powered(index) || !measuring || !triggered) continue;
    for (int axis = 0; axis < 3; axis++) {
      const int milli_g = (int)(now_us() / 1000) - 250 * (3 * index + axis);
      const int16_t counts = milli_g >> (registers[FILTER_CTL] >> 6);
      memcpy(registers + X_LOW + 2 * axis, &counts, 2);
    }
    registers[STATUS] |= 1;
  }
}

static void wire_collector(void) {
  wire_rows();
  for (intptr_t column = 0; column < COLUMNS; column++) {
    // Pins 22 to 29 are PA0 to PA7, and pins 30 to 36 are PC7 to PC1.
    const char port = column < 8 ? 'A' : 'C';
    const int bit = column < 8 ? column : 15 - column;
    avr_irq_register_notify(irq(AVR_IOCTL_IOPORT_GETIRQ(port), bit), on_column, (void *)column);
  }
  // Pins 46 to 49 are PL3 to PL0.
  avr_irq_register_notify(irq(AVR_IOCTL_IOPORT_GETIRQ('L'), 3), on_trigger, NULL);
  for (intptr_t index = 0; index < SENSORS; index++) {
    power_on(index);
    avr_irq_register_notify(irq(AVR_IOCTL_IOPORT_GETIRQ('L'), 2 - index), on_select, (void *)index);
  }
  avr_irq_register_notify(irq(AVR_IOCTL_SPI_GETIRQ(0), SPI_IRQ_OUTPUT), on_spi, NULL);
}

// The SHT31 and the BH1750: each has an answer only some time after the right command.

static struct chip {
  int address, command, takes_us, *answer, heard, position;
  uint32_t ready_us;
} chips[] = {{0x44, 0x2400, 15000, numbers}, {0x23, 0x20, 180000, numbers + 6}};

static void on_i2c(avr_irq_t *source, uint32_t value, void *unused) {
  static struct chip *chip;
  const avr_twi_msg_t message = ((avr_twi_msg_irq_t){.u.v = value}).u.twi;
  avr_irq_t *reply = irq(AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT);
  if (message.msg & TWI_COND_STOP) chip = NULL;
  if (message.msg & TWI_COND_START) {
    chip = NULL;
    for (struct chip *each = chips; each < chips + 2; each++) {
      if (each->address != message.addr >> 1 || each->answer[0] < 0) continue;
      if (message.addr & 1 && !(each->ready_us && now_us() >= each->ready_us)) continue;
      chip = each;
      chip->heard = chip->position = 0;
      avr_raise_irq(reply, avr_twi_irq_msg(TWI_COND_ACK, message.addr, 1));
    }
  }
  if (chip && message.msg & TWI_COND_WRITE) {
    chip->heard = chip->heard << 8 | message.data;
    chip->ready_us = chip->heard == chip->command ? now_us() + chip->takes_us : 0;
    avr_raise_irq(reply, avr_twi_irq_msg(TWI_COND_ACK, message.addr, 1));
  }
  if (chip && message.msg & TWI_COND_READ) {
    avr_raise_irq(reply, avr_twi_irq_msg(TWI_COND_READ, message.addr, chip->answer[chip->position++]));
  }
}

static void on_conversion(avr_irq_t *source, uint32_t value, void *unused) {
  const double tone = sin(2 * M_PI * 440e-6 * now_us());
  avr_raise_irq(irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), lround(1650 + numbers[8] * tone));
}

static void wire_environment(void) {
  avr_irq_register_notify(irq(AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), on_i2c, NULL);
  avr_irq_register_notify(irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), on_conversion, NULL);
}

static int run_until(uint32_t time_ms) {
  uint32_t flags = 0;
  // Otherwise simavr prints what is sent, and sleeps whenever the sketch polls the port.
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  while (now_us() < time_ms * 1000) {
    const int state = avr_run(avr);
    if (state == cpu_Done || state == cpu_Crashed) return 1;
  }
  return 0;
}

int main(int count, char **arguments) {
  static elf_firmware_t firmware;
  if (count != 6 || elf_read_firmware(arguments[2], &firmware)) return 2;
  if (!(output = fopen(arguments[5], "wb"))) return 2;
  for (int index = 0; index < 256 && scanf("%d", numbers + index) == 1; index++) continue;

  const int collector = !strcmp(arguments[1], "collector");
  avr = avr_make_mcu_by_name(collector ? "atmega2560" : "atmega328p");
  avr_init(avr);
  firmware.frequency = CYCLES_PER_US * 1000000;
  firmware.vcc = firmware.avcc = firmware.aref = SUPPLY_MV;
  avr_load_firmware(avr, &firmware);
  avr_irq_register_notify(irq(AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_serial, NULL);
  collector ? wire_collector() : wire_environment();

  if (atoi(arguments[4])) {
    if (run_until(atoi(arguments[4]))) return 1;
    avr_reset(avr);
  }
  return run_until(atoi(arguments[3])) || fclose(output);
}
