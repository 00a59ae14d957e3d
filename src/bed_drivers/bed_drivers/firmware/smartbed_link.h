// The board's side of the serial protocol, version 1. docs/hardware.md has the layout.
// The AVR is little-endian and pads nothing, so structures go out as they lie in memory.
#pragma once

#include <Arduino.h>
#include <avr/eeprom.h>

// `smartbed firmware` passes a random one, so that boards flashed in one second still differ.
#ifndef IDENTITY_SEED
#define IDENTITY_SEED 0
#endif

namespace smartbed {

constexpr uint32_t BAUD = 500000;
constexpr uint8_t VERSION = 1;
constexpr int16_t UNKNOWN_16 = -32767 - 1;
constexpr int32_t UNKNOWN_32 = -2147483647L - 1;

enum Content : uint8_t { MAT = 1, ACCELERATION = 2, ROOM = 3, SOUND = 4 };

struct Layout {
  uint32_t period_ns;
  uint8_t rows;
  uint8_t columns;
  uint16_t detail;
};

class Link {
 public:
  // Call it first: a new board draws its identity from the noise on `noise_pin`.
  void begin(uint8_t noise_pin) {
    Stored stored;
    eeprom_read_block(&stored, nullptr, sizeof stored);
    if (stored.check != (stored.identity ^ CHECK_MASK)) {
      stored.identity = new_identity(noise_pin);
      stored.check = stored.identity ^ CHECK_MASK;
    }
    stored.boot++;
    eeprom_update_block(&stored, nullptr, sizeof stored);
    header_.version = VERSION;
    header_.boot = stored.boot;
    header_.identity = stored.identity;
    Serial.begin(BAUD);
  }

  // Blocks while the transmit buffer is full, so sampling belongs in an interrupt.
  void send(Content content, uint32_t sampled_us, const Layout &layout, const void *samples,
            uint16_t size) {
    header_.content = content;
    header_.sampled_us = sampled_us;
    header_.sent_us = micros();
    crc_ = 0xFFFFFFFF;
    Serial.write(END);
    put(&header_, sizeof header_);
    put(&layout, sizeof layout);
    put(samples, size);
    const uint32_t crc = ~crc_;
    put(&crc, sizeof crc);
    Serial.write(END);
    header_.sequence++;
  }

 private:
  static constexpr uint8_t END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD;
  // Tells our identity from a blank EEPROM, and from what another sketch left there.
  static constexpr uint32_t CHECK_MASK = 0x5BED5BED;

  struct Stored {
    uint32_t identity;
    uint32_t check;
    uint8_t boot;
  };

  struct Header {
    uint8_t version, content, flags, boot;
    uint16_t sequence;
    uint32_t identity, sampled_us, sent_us;
  };

  void mix(uint8_t byte) {
    crc_ ^= byte;
    for (uint8_t bit = 0; bit < 8; bit++) crc_ = crc_ & 1 ? (crc_ >> 1) ^ 0xEDB88320 : crc_ >> 1;
  }

  void put(const void *data, uint16_t size) {
    for (const uint8_t *byte = static_cast<const uint8_t *>(data); size--; byte++) {
      mix(*byte);
      if (*byte == END || *byte == ESCAPE) {
        Serial.write(ESCAPE);
        Serial.write(*byte == END ? uint8_t(ESCAPED_END) : uint8_t(ESCAPED_ESCAPE));
      } else {
        Serial.write(*byte);
      }
    }
  }

  uint32_t new_identity(uint8_t noise_pin) {
    crc_ = IDENTITY_SEED;
    for (const char *built = __DATE__ __TIME__; *built; built++) mix(*built);
    for (uint16_t reading = 0; reading < 256; reading++) mix(analogRead(noise_pin));
    return crc_;
  }

  Header header_ = {};
  uint32_t crc_ = 0;
};

}  // namespace smartbed
