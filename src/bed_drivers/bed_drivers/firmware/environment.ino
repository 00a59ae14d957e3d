// The environment box, for an ATmega328P at 16 MHz (Uno, Seeeduino V4.2): an SHT31 and a BH1750
// once a second, and a microphone's level at 20 Hz. No audio leaves the board.
// docs/hardware.md has the wiring.
#include <Wire.h>

#include "smartbed_link.h"

using namespace smartbed;

constexpr uint8_t MICROPHONE_PIN = A0, NOISE_PIN = A3;
constexpr uint16_t AUDIO_HZ = 8000, AUDIO_PER_LEVEL = 400;
constexpr uint8_t LEVEL_HZ = AUDIO_HZ / AUDIO_PER_LEVEL, LEVELS_PER_FRAME = 5;
constexpr uint32_t LEVEL_US = 1000000UL / LEVEL_HZ;

constexpr uint8_t SHT31 = 0x44, BH1750 = 0x23;
// One measurement of high repeatability, without holding the bus.
constexpr uint8_t SHT31_MEASURE[] = {0x24, 0x00};
constexpr uint8_t BH1750_POWER_ON = 0x01, BH1750_MEASURE_ONCE = 0x20;

struct Frame {
  uint32_t first_us;
  int32_t sums[LEVELS_PER_FRAME];
  uint32_t squares[LEVELS_PER_FRAME];
};

Link link;
// The timer fills one frame while the main loop sends the other.
Frame frames[2];
volatile uint8_t filling = 0;

ISR(TIMER1_COMPA_vect) {
  static uint16_t count = 0;
  static uint8_t level = 0;
  static int32_t sum = 0;
  static uint32_t square = 0;
  const int16_t audio = ADC - 512;
  ADCSRA |= _BV(ADSC);
  sum += audio;
  square += int32_t(audio) * audio;
  if (++count < AUDIO_PER_LEVEL) return;

  Frame &frame = frames[filling];
  if (level == 0) frame.first_us = micros() - LEVEL_US / 2;
  frame.sums[level] = sum;
  frame.squares[level] = square;
  count = sum = square = 0;
  if (++level == LEVELS_PER_FRAME) {
    level = 0;
    filling ^= 1;
  }
}

// In hundredths of a dB above one count RMS. An input that never moves has no microphone on it.
int16_t sound_level(int32_t sum, uint32_t square) {
  const int64_t scaled = int64_t(square) * AUDIO_PER_LEVEL - int64_t(sum) * sum;
  if (scaled <= 0) return UNKNOWN_16;
  return lround(1000 * log10(float(scaled) / AUDIO_PER_LEVEL / AUDIO_PER_LEVEL));
}

bool tell(uint8_t address, const uint8_t *command, uint8_t size) {
  Wire.beginTransmission(address);
  Wire.write(command, size);
  return Wire.endTransmission() == 0;
}

bool ask(uint8_t address, uint8_t *answer, uint8_t size) {
  if (Wire.requestFrom(address, size) != size) return false;
  while (size--) *answer++ = Wire.read();
  return true;
}

uint16_t big_endian(const uint8_t *bytes) { return uint16_t(bytes[0]) << 8 | bytes[1]; }

// An SHT31 follows each word with its CRC-8.
bool intact(const uint8_t *bytes) {
  uint8_t crc = 0xFF;
  for (uint8_t index = 0; index < 2; index++) {
    crc ^= bytes[index];
    for (uint8_t bit = 0; bit < 8; bit++) crc = crc & 0x80 ? (crc << 1) ^ 0x31 : crc << 1;
  }
  return crc == bytes[2];
}

// Starts both sensors with one frame, and reads them with the next: the BH1750 needs 180 ms.
void measure_room() {
  static uint8_t phase = 0;
  static bool air_started, light_started;
  static uint32_t started_us;
  if (phase == 0) {
    started_us = micros();
    air_started = tell(SHT31, SHT31_MEASURE, sizeof SHT31_MEASURE);
    light_started = tell(BH1750, &BH1750_POWER_ON, 1) && tell(BH1750, &BH1750_MEASURE_ONCE, 1);
  } else if (phase == 1) {
    // In 0.01 degrees Celsius, 0.01% and 0.01 lux.
    int32_t room[3] = {UNKNOWN_32, UNKNOWN_32, UNKNOWN_32};
    uint8_t bytes[6];
    if (air_started && ask(SHT31, bytes, 6)) {
      if (intact(bytes)) room[0] = int32_t(17500UL * big_endian(bytes) / 65535) - 4500;
      if (intact(bytes + 3)) room[1] = 10000UL * big_endian(bytes + 3) / 65535;
    }
    if (light_started && ask(BH1750, bytes, 2)) room[2] = 1000UL * big_endian(bytes) / 12;
    link.send(ROOM, started_us, {1000000000UL, 1, 3, 0}, room, sizeof room);
  }
  phase = (phase + 1) % (LEVEL_HZ / LEVELS_PER_FRAME);
}

void setup() {
  link.begin(NOISE_PIN);
  Wire.begin();
  // A sensor that holds the bus must not stop the board.
  Wire.setWireTimeout(25000, true);
  // This selects the input, which the timer then converts on its own.
  analogRead(MICROPHONE_PIN);

  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS10);
  OCR1A = F_CPU / AUDIO_HZ - 1;
  TCNT1 = 0;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
}

void loop() {
  static uint8_t next = 0;
  if (filling == next) return;
  const Frame &frame = frames[next];
  next ^= 1;
  measure_room();
  int16_t levels[LEVELS_PER_FRAME];
  for (uint8_t n = 0; n < LEVELS_PER_FRAME; n++) {
    levels[n] = sound_level(frame.sums[n], frame.squares[n]);
  }
  link.send(SOUND, frame.first_us, {LEVEL_US * 1000, 1, 1, 0}, levels, sizeof levels);
}
