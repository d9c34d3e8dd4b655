// The layout for the trellis: the file's bits and no more, ordered so that a line of 16 words holds
// one byte for each of 64 lanes. Java: TrellisRows. The host defines QUARTERS, MEMORY, TAPS (the
// label of a window with one bit set), LEVELS (each plus 128) and, for GFNI, MATRICES.
//
// A strip is 64 lanes, and byte j of word i is its lane 16j + i. So in row r of a panel, word i has
// the weights that meet word (i + r) % 16 of the strip's operand.
//   strip:  for each eight rows, a line of their coded bits, then BITS - 1 lines with each row's
//           upper BITS - 1 plain bits, one field after the other.
//   extras: before each pair of strips, EXTRAS lines with the last plain bit of each row of the
//           higher rate: four in the low nibble for the first strip, in the high one for the
//           second.
//   head:   before a band's panels, for each strip ABOVE lines with the coded bits that the rings
//           have before the band's first row.

#define BITS (QUARTERS / 4)
#define EXTRAS (QUARTERS % 4)
#define ABOVE ((MEMORY + 7) / 8)
#define LINE 16
#define AHEAD 32  // how many lines ahead a CPU fetches
#define BYTES 0x01010101u

constant uchar taps[MEMORY + 1] = TAPS;
constant uchar levels[256] __attribute__((aligned(64))) = LEVELS;

// A GPU's members look up different levels at once, which constant memory is slow at.
#if LANES > 1
#define TABLE constant uchar *table
#define OPEN_TABLE constant uchar *table = levels
#else
#define TABLE local const uchar *table
#define OPEN_TABLE                      \
  local uchar table[256];               \
  TEAM_FOR(i, 256) table[i] = levels[i]; \
  SYNC_LOCAL()
#endif

INLINE int positionOf(int slot, int groups) {
  return (slot & -64) | (slot & 3) << 4 | (slot >> 2 & 15);
}

#if LANES > 1
#define SLOT_STEPS 2
INLINE void slotWords(global const int *x, int kept, int groups, int step, uints words[1]) {
  words[0] = 0;
  UNROLL for (int byte = 0; byte < 4; byte++) {
    int first = 32 * step + GROUP * byte;
    words[0] |= AS_UINTS(countFrom(first) < kept ? LOAD(int, x + first) & 255 : (ints)0)
                << 8 * byte;
  }
}
#endif

INLINE int stripAt(int strip) { return (2 * BITS * strip + (strip / 2 + 1) * EXTRAS) * LINE; }

INLINE int extrasAt(int strip) { return stripAt(strip & ~1) - EXTRAS * LINE; }

// Where a panel's words are, and those of its band's head.
typedef struct {
  int start, head, rowWords;
  bool top;
} Panel;

INLINE Panel panelOf(int row, int steps, int rowWords) {
  int bandBits = clamp((int)clz(32 * steps - 1) - 9, 4, 10), band = row >> bandBits;
  int headWords = steps / 2 * ABOVE * LINE;
  Panel panel = {row / PANEL * rowWords * LINE + (band + 1) * headWords,
                 (band << bandBits) * rowWords + band * headWords, rowWords,
                 row - (band << bandBits) < PANEL};
  return panel;
}

// The line of coded bits that ends 8 * `back` rows above a panel.
INLINE int aboveAt(Panel panel, int strip, int back) {
  return panel.top
             ? panel.head + (strip * ABOVE + back) * LINE
             : panel.start - panel.rowWords * LINE + stripAt(strip) + (1 - back) * BITS * LINE;
}

// The bytes that eight rows' indices are drawn from: their coded bits, those above, and so on.
#define FIELDS 3
#define EXTRA 8
#define SOURCES 11

#if LANES > 1 && VECTOR_BITS == 512 && X86 >= 4

constant ulong matrices[PANEL][SOURCES] = MATRICES;

// An index is linear in its sources, so each adds its share by one product with a matrix of bits.
// The matrices also mirror an upper level's index into the lower half, and leave its top bit as the
// sign.
INLINE uints decodeRow(const uints sources[SOURCES], int row, TABLE) {
  uints index = 0;
  UNROLL for (int source = 0; source < SOURCES; source++) {
    if (matrices[row][source] != 0) {
      uints share;
      // Not the broadcast form: LLVM 15 assembles its offset wrongly.
      __asm__("vgf2p8affineqb $0, %2, %1, %0"
              : "=v"(share) : "v"(sources[source]), "v"((ulong8)matrices[row][source]));
      index ^= share;
    }
  }
  constant uints *lower = (constant uints *)table;
  __asm__("vpmovb2m %0, %%k1; vpermi2b %2, %1, %0; vpsubb %0, %3, %0%{%%k1%}"
          : "+&v"(index) : "v"(lower[0]), "v"(lower[1]), "v"((uints)0) : "k1");
  return index;
}

#else

#if LANES > 1 && VECTOR_BITS > 0
typedef char bytes __attribute__((ext_vector_type(64)));
typedef uchar ubytes __attribute__((ext_vector_type(64)));
typedef char halfBytes __attribute__((ext_vector_type(32)));

// Looks up 16 entries, and gives 0 for a negative index.
INLINE uints lookUp16(uint4 entries, uints index) {
  uint8 twice = (uint8)(entries, entries);
#if VECTOR_BITS == 512
  return AS_UINTS(__builtin_ia32_pshufb512(AS(bytes, (uints)(twice, twice)), AS(bytes, index)));
#else
  halfBytes both = AS(halfBytes, twice);
  return (uints)(AS(uint8, __builtin_ia32_pshufb256(both, AS(halfBytes, index.lo))),
                 AS(uint8, __builtin_ia32_pshufb256(both, AS(halfBytes, index.hi))));
#endif
}

// Each 16 of the lower levels are looked up as their difference from the 16 before them.
INLINE uints levelsOf(uints index, TABLE) {
  constant uint4 *parts = (constant uint4 *)table;
  uints upper = AS_UINTS(AS(bytes, index) < (bytes)0), level = 0;
  UNROLL for (int part = 0; part < 8; part++) {
    ubytes within = AS(ubytes, index ^ upper) - (ubytes)(uchar)(16 * part);
    level ^= lookUp16(part == 0 ? parts[0] : parts[part] ^ parts[part - 1], AS_UINTS(within));
  }
  return AS_UINTS(AS(ubytes, level ^ upper) - AS(ubytes, upper));
}
#else
INLINE uints levelsOf(uints index, TABLE) {
  uints level;
  for (int lane = 0; lane < LANES; lane++) {
    uint four = LANE(index, lane);
    LANE(level, lane) = table[four & 255] | table[four >> 8 & 255] << 8 |
                        table[four >> 16 & 255] << 16 | (uint)table[four >> 24] << 24;
  }
  return level;
}
#endif

// Moves `count` bits within each byte.
INLINE uints moved(uints word, int from, int count, int to) {
  return (to > from ? word << (to - from) : word >> (from - to)) &
         (((1u << count) - 1) << to) * BYTES;
}

INLINE uints decodeRow(const uints sources[SOURCES], int row, TABLE) {
  int bits = BITS_OF(QUARTERS, row), first = row % 8 * (BITS - 1),
      low = MIN(BITS - 1, 8 - first % 8);
  uints index = 0;
  if (low > 0) index = moved(sources[FIELDS + first / 8], first % 8, low, 9 - BITS);
  if (low < BITS - 1)
    index |= moved(sources[FIELDS + first / 8 + 1], 0, BITS - 1 - low, 9 - BITS + low);
  int rich = RICH_ROWS(QUARTERS, row);
  if (bits > BITS) index |= moved(sources[EXTRA + rich / 4], rich % 4, 1, 8 - BITS);
  UNROLL for (int age = 0; age <= MEMORY; age++) {
    // A coded bit fills its byte; the rows that follow reuse that.
    uints coded = moved(sources[(age + 7 - row % 8) / 8], (row - age) & 7, 1, 0);
    index ^= ((coded << 8) - coded) & (taps[age] >> (bits - 1)) * BYTES;
  }
  return levelsOf(index, table);
}

#endif

// The weights of a panel's rows in one strip, from its word `word` on.
INLINE void decodeStrip(global const uint *panels, Panel panel, int strip, int word, TABLE,
                        uints weights[PANEL]) {
  panels += word;
  global const uint *lines = panels + panel.start + stripAt(strip);
  uints sources[SOURCES];
  UNROLL for (int i = 0; i < SOURCES; i++) sources[i] = 0;
  UNROLL for (int back = 0; back < ABOVE; back++) {
    sources[back] = LOAD(uint, panels + aboveAt(panel, strip, back));
  }
  UNROLL for (int i = 0; i < EXTRAS; i++) {
    sources[EXTRA + i] =
        LOAD(uint, panels + panel.start + extrasAt(strip) + i * LINE) >> strip % 2 * 4;
  }
  UNROLL for (int i = 0; i < 2 * BITS + (EXTRAS + 1) / 2; i++) PREFETCH(lines + (AHEAD + i) * LINE);
  UNROLL for (int row = 0; row < PANEL; row++) {
    if (row % 8 == 0) {
      sources[2] = sources[1];
      sources[1] = sources[0];
      UNROLL for (int i = 0; i < BITS; i++) {
        sources[i == 0 ? 0 : FIELDS + i - 1] = LOAD(uint, lines + (row / 8 * BITS + i) * LINE);
      }
    }
    weights[row] = decodeRow(sources, row, table);
  }
}

#if LANES > 1
// Word i of the result is word (i + by) % 16.
#define FOUR(i) (i) % 16, (i + 1) % 16, (i + 2) % 16, (i + 3) % 16
#define TURN(i)     \
  if (by % 16 == i) \
    return __builtin_shufflevector(words, words, FOUR(i), FOUR(i + 4), FOUR(i + 8), FOUR(i + 12));
INLINE uints turned(uints words, int by) {
  TURN(1) TURN(2) TURN(3) TURN(4) TURN(5) TURN(6) TURN(7) TURN(8)
  TURN(9) TURN(10) TURN(11) TURN(12) TURN(13) TURN(14) TURN(15)
  return words;
}
#endif
