// The collector, for an Arduino Mega 2560: a resistive mat at 8 Hz and three ADXL362 at 128 Hz.
// One timer paces both, so all samples are on the board's clock. docs/hardware.md has the wiring.
#include <SPI.h>

#include "smartbed_link.h"

using namespace smartbed;

constexpr uint8_t ROWS = 13, COLUMNS = 15, SENSORS = 3;
constexpr uint8_t FIRST_ROW_PIN = A0, FIRST_COLUMN_PIN = 22, NOISE_PIN = A15;
constexpr uint8_t TRIGGER_PIN = 46, FIRST_SELECT_PIN = 47;

constexpr uint8_t TICK_HZ = 128, TICKS_PER_FRAME = 16;
constexpr uint32_t TICK_NS = 1000000000UL / TICK_HZ;
static_assert(ROWS <= 15, "the rows need an analog input each, and A15 is the noise pin");
static_assert(COLUMNS < TICKS_PER_FRAME, "each column takes a tick to settle");

namespace adxl362 {
constexpr uint8_t WRITE = 0x0A, READ = 0x0B;
constexpr uint8_t STATUS = 0x0B, FILTER_CTL = 0x2C, POWER_CTL = 0x2D;
constexpr uint8_t DATA_READY = 0x01, NOT_CONFIGURED = 0x80;
// A range of 2 g, a bandwidth of 50 Hz, and a sample at each pulse on INT2. The chip's own clock
// would give no 128 Hz, and a different rate for each of the three.
constexpr uint8_t FILTER = 0x0B;
// Measuring, with ultralow noise.
constexpr uint8_t POWER = 0x22;
constexpr uint16_t COUNTS_PER_G = 1000;
}  // namespace adxl362

struct Frame {
  uint32_t mat_us, acceleration_us;
  uint16_t mat[ROWS][COLUMNS];
  int16_t acceleration[TICKS_PER_FRAME][SENSORS][3];
};

Link link;
// The timer fills one frame while the main loop sends the other.
Frame frames[2];
volatile uint8_t filling = 0;
bool settled[SENSORS];

void exchange(uint8_t sensor, uint8_t command, uint8_t address, void *data, uint8_t size) {
  digitalWrite(FIRST_SELECT_PIN + sensor, LOW);
  SPI.transfer(command);
  SPI.transfer(address);
  SPI.transfer(data, size);
  digitalWrite(FIRST_SELECT_PIN + sensor, HIGH);
}

void write_register(uint8_t sensor, uint8_t address, uint8_t value) {
  exchange(sensor, adxl362::WRITE, address, &value, 1);
}

// Sets up a sensor that is new, or that lost power. Its filter then settles for one frame.
void check_sensor(uint8_t sensor) {
  using namespace adxl362;
  uint8_t status = 0, controls[2] = {};
  exchange(sensor, READ, STATUS, &status, 1);
  exchange(sensor, READ, FILTER_CTL, controls, sizeof controls);
  settled[sensor] = !(status & NOT_CONFIGURED) && controls[0] == FILTER && controls[1] == POWER;
  if (!settled[sensor]) {
    write_register(sensor, POWER_CTL, 0);
    write_register(sensor, FILTER_CTL, FILTER);
    write_register(sensor, POWER_CTL, POWER);
  }
}

void read_sensor(uint8_t sensor, int16_t *axes) {
  using namespace adxl362;
  struct {
    uint8_t status;
    uint16_t fifo_entries;
    int16_t axes[3];
  } found = {};
  exchange(sensor, READ, STATUS, &found, sizeof found);
  // A loose data line reads as all zeros or all ones, and fails this too.
  bool good = settled[sensor] && (found.status & (DATA_READY | NOT_CONFIGURED)) == DATA_READY;
  for (int16_t counts : found.axes) good = good && counts >= -2048 && counts < 2048;
  for (uint8_t axis = 0; axis < 3; axis++) axes[axis] = good ? found.axes[axis] : UNKNOWN_16;
}

// It takes 2 ms, during which the serial port and micros() need their own interrupts.
ISR(TIMER1_COMPA_vect, ISR_NOBLOCK) {
  static uint8_t tick = 0;
  static uint32_t triggered_us = 0;
  Frame &frame = frames[filling];

  // The sensors hold the sample that the last tick triggered.
  if (tick == 0) frame.acceleration_us = triggered_us;
  for (uint8_t n = 0; n < SENSORS; n++) read_sensor(n, frame.acceleration[tick][n]);
  triggered_us = micros();
  digitalWrite(TRIGGER_PIN, HIGH);
  delayMicroseconds(100);
  digitalWrite(TRIGGER_PIN, LOW);

  // A column is driven for a whole tick before it is read, for the rows' filters to settle.
  if (tick > 0 && tick <= COLUMNS) {
    const uint8_t column = tick - 1;
    for (uint8_t row = 0; row < ROWS; row++) {
      frame.mat[row][column] = analogRead(FIRST_ROW_PIN + row);
    }
    digitalWrite(FIRST_COLUMN_PIN + column, LOW);
  }
  if (tick < COLUMNS) digitalWrite(FIRST_COLUMN_PIN + tick, HIGH);
  if (tick == (COLUMNS + 1) / 2) frame.mat_us = triggered_us;

  if (tick < SENSORS) check_sensor(tick);
  if (++tick == TICKS_PER_FRAME) {
    tick = 0;
    filling ^= 1;
  }
}

void setup() {
  link.begin(NOISE_PIN);
  for (uint8_t column = 0; column < COLUMNS; column++) pinMode(FIRST_COLUMN_PIN + column, OUTPUT);
  pinMode(TRIGGER_PIN, OUTPUT);
  for (uint8_t n = 0; n < SENSORS; n++) {
    digitalWrite(FIRST_SELECT_PIN + n, HIGH);
    pinMode(FIRST_SELECT_PIN + n, OUTPUT);
  }
  SPI.begin();
  // Slow enough for a level shifter and two metres of cable.
  SPI.beginTransaction(SPISettings(1000000, MSBFIRST, SPI_MODE0));
  for (uint8_t n = 0; n < SENSORS; n++) check_sensor(n);

  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11);
  OCR1A = F_CPU / 8 / TICK_HZ - 1;
  TCNT1 = 0;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
}

void loop() {
  static uint8_t next = 0;
  static bool first = true;
  if (filling == next) return;
  const Frame &frame = frames[next];
  next ^= 1;
  link.send(MAT, frame.mat_us, {TICK_NS * TICKS_PER_FRAME, ROWS, COLUMNS, 16}, frame.mat,
            sizeof frame.mat);
  // The first frame has no trigger before it, and sensors that are still settling.
  if (!first) {
    link.send(ACCELERATION, frame.acceleration_us, {TICK_NS, SENSORS, 3, adxl362::COUNTS_PER_G},
              frame.acceleration, sizeof frame.acceleration);
  }
  first = false;
}
