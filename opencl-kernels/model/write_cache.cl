// Codes keys and values into the cache, a work-group per key head and token. Java: WriteCache,
// HeadCode.
//
//   key   = spread((turn(norm(k)) - its centre) * keyGain)
//   value = spread((v - valueMean) * valueSign)
//
// Position 0 is like no other, and has a centre of its own.

#pragma once
#include "heads.cl"
#include "pages.cl"

#define TRIALS 8  // scales that a 4-bit head is tried at
#define WRITE_PARTS (NIBBLES ? 2 * TRIALS * SUM_PARTS : SUM_PARTS)

// Replaces x by signed bytes, and returns their scale.
INLINE ushort codeInBytes(NEAR float *x, NEAR float *parts) {
  ints scale = (AS_INTS(times(peakOfHead(x, parts), 0.007874016f)) + 0xffff) & -0x10000;
  floats factor = reciprocal(AS_FLOATS(scale));
  EACH(j, PADDED) {
    ints code = nearest(times(get(x + j), factor));
    put(x + j, CONVERT(floats, CLAMP(code, (ints)127)));
  }
  return LANE(scale, 0) >> 16;
}

// Relative to the root mean square. Only squares that were bounded can make it more than 16.
INLINE floats sizeInUnits(floats x, floats factor) {
  floats size = times(sizeOf(x), factor);
  return MIN(size, (floats)16);
}

// The number of the nearest level, for a size of root mean square 1.
INLINE ints levelNumber(floats size, int trial) {
  ints twice = CONVERT(ints, times(size, (float)(74 + 5 * trial)));
  return -(MASK(twice >= 24) + MASK(twice >= 49) + MASK(twice >= 75) + MASK(twice >= 102) +
           MASK(twice >= 133) + MASK(twice >= 171) + MASK(twice >= 223));
}

// Replaces x by the 4-bit codes that point most nearly its way, and returns the scale that leaves
// its product with itself unchanged.
INLINE ushort codeInNibbles(NEAR float *x, float share, NEAR float *parts) {
  float squares = squaresOfHead(x, parts), bestDot = 0, bestEnergy = 1;
  floats factor = normFactor(squares, share, 0);
  int best = 0;
  ROLLED for (int trial = 0; trial < TRIALS; trial++) {
    EACH(part, SUM_PARTS) {
      floats dots = 0, energies = 0;
      OF_PART(j, part) {
        floats size = sizeInUnits(get(x + j), factor);
        floats level = CONVERT(floats, levelsOf(AS_UINTS(levelNumber(size, trial)), 0) & 255);
        dots += timesInRange(size, level);
        energies += timesInRange(level, level);
      }
      put(parts + 2 * trial * SUM_PARTS + part, dots);
      put(parts + (2 * trial + 1) * SUM_PARTS + part, energies);
    }
  }
  SYNC_LOCAL();
  ROLLED for (int trial = 0; trial < TRIALS; trial++) {
    float dot = folded(parts + 2 * trial * SUM_PARTS);
    float energy = folded(parts + (2 * trial + 1) * SUM_PARTS);
    if (dot * dot * bestEnergy > bestDot * bestDot * energy) {
      best = trial, bestDot = dot, bestEnergy = energy;
    }
  }
  EACH(j, PADDED) {
    ints number = levelNumber(sizeInUnits(get(x + j), factor), best);
    put(x + j, CONVERT(floats, get(x + j) < 0 ? number + 8 : number));
  }
  floats scale = times(times(squares, factor), reciprocal(bestDot));
  return (LANE(AS_INTS(scale), 0) + 0x8000) >> 16;
}

// Other tokens write the bytes between a value's at the same time.
INLINE void storeCodes(Block block, int slot, bool isValue, int b, ints bytes) {
  global uchar *key = block.keys + slot / 16 * 16 * CODE_BYTES + slot % 16 * 4 + b / 4 * 64;
  global uchar *value = block.values + (slot / 4 * CODE_BYTES + b) * 4 + slot % 4;
#if LANES > 1
  if (!isValue) {
    uint4 words = AS(uint4, CONVERT(uchars, bytes));
    UNROLL for (int i = 0; i < 4; i++) *(global uint *)(key + 64 * i) = words[i];
    return;
  }
#endif
  UNROLL for (int i = 0; i < LANES; i++) *(isValue ? value + 4 * i : key + b % 4) = LANE(bytes, i);
}

// One key head of one token, and where it belongs.
typedef struct {
  global const float *key, *value, *turns, *centring;
  Norm norm;
  int width, pairs, position;
  global const int *pages;
} Entry;

// Leaves the key in `raw`, normed but not turned.
INLINE void loadKey(Entry entry, NEAR float *raw, NEAR float *parts) {
  loadHead(entry.key, entry.width, raw);
  normHead(raw, entry.width, entry.norm, parts);
}

// Channels j and on, before they are spread.
INLINE floats centredValue(Entry entry, int j) {
  floats value = loadWithin(entry.value, j, entry.width);
  value -= LOAD(float, entry.centring + VALUE_MEAN * PADDED + j);
  return times(value, LOAD(float, entry.centring + VALUE_SIGN * PADDED + j));
}

// Every token works out its page's centre, so none waits for the one that stores it.
INLINE void findCentre(Entry entry, Block block, NEAR float *raw, NEAR float *x) {
  loadHead(entry.centring + KEY_MEAN * PADDED, PADDED, raw);
  EACH(j, PADDED) {
    floats mean = bounded(turned(raw, j, entry.pairs, entry.turns + PAGE_TURN * PADDED));
    uints centre = AS_UINTS(mean) >> 16;
    if (entry.position % SLOTS == 0) STORE(ushort, block.centre + j, CONVERT(ushorts, centre));
    put(x + j, AS_FLOATS(centre << 16));
  }
  SYNC_LOCAL();
  EACH(j, PADDED) put(raw + j, get(x + j));
  SYNC_LOCAL();
  EACH(j, PADDED) {
    put(x + j, entry.position == 0 ? LOAD(float, entry.centring + FIRST_KEY * PADDED + j)
                                   : turned(raw, j, entry.pairs, entry.turns + SLOT_TURN * PADDED));
  }
}

// `paddedShare` is one over PADDED.
INLINE void writeEntry(Entry entry, Block block, float paddedShare, NEAR float *raw, NEAR float *x,
                       NEAR float *parts) {
  int slot = entry.position % SLOTS;
  findCentre(entry, block, raw, x);
  loadKey(entry, raw, parts);
  EACH(j, PADDED) {
    floats key = turned(raw, j, entry.pairs, entry.turns + OWN_TURN * PADDED);
    put(x + j, times(key - get(x + j), LOAD(float, entry.centring + KEY_GAIN * PADDED + j)));
  }

  ROLLED for (int isValue = 0; isValue < 2; isValue++) {
    SYNC_LOCAL();
    EACH(j, PADDED) {
      if (isValue) put(x + j, centredValue(entry, j));
    }
    spread(x);
    ushort scale = NIBBLES ? codeInNibbles(x, paddedShare, parts) : codeInBytes(x, parts);
    SYNC_LOCAL();
    if (LOCAL_ID == 0) (isValue ? block.valueScales : block.keyScales)[slot] = scale;
    EACH(b, CODE_BYTES) {
      ints bytes = CONVERT(ints, get(x + b));
      bytes += NIBBLES ? CONVERT(ints, get(x + CODE_BYTES + b)) << 4 : (ints)(isValue ? 0 : 128);
      storeCodes(block, slot, isValue, b, bytes);
    }
  }
}

// `places` has for each token its position, and where in `places` its sequence's pages are listed.
INLINE Entry entryOf(global const float *keys, global const float *values, Norm norm,
                     global const float *turns, global const float *centring,
                     global const int *places, int4 shape, int token, int head) {
  int keyHeads = shape.x, width = shape.y;
  size_t start = ((size_t)token * keyHeads + head) * width;
  Entry entry = {keys + start,
                 values + start,
                 turns + token * TURN_ROWS * PADDED,
                 centring + head * CENTRING_ROWS * PADDED,
                 norm,
                 width,
                 shape.z,
                 places[2 * token],
                 places + places[2 * token + 1]};
  fetchNext(entry.key, keyHeads * width, PADDED);
  fetchNext(entry.value, keyHeads * width, PADDED);
  return entry;
}

// shape:       the key heads, their width, the pairs that turn, and whether keys have a norm.
// keyFactors:  that norm's share and epsilon, and one over PADDED.
KERNEL writeCache(global const float *keys, global const float *values, global const float *keyNorm,
                  global const float *turns, global const float *centring, global const int *places,
                  global uint *pool, int4 shape, float4 keyFactors, int tokens) {
  NEAR float room[2 * PADDED], x[PADDED], parts[WRITE_PARTS];
  // Neighbouring work-groups write the same block.
  int head = (int)get_group_id(0) / tokens, token = (int)get_group_id(0) % tokens;
  Norm norm = {keyNorm, shape.w, keyFactors.x, keyFactors.y};
  Entry entry = entryOf(keys, values, norm, turns, centring, places, shape, token, head);
  fetchNext(entry.turns, TURN_ROWS * PADDED, TURN_ROWS * PADDED);
  Block block = blockOf(pool, entry.pages[entry.position / SLOTS] * shape.x + head);
  writeEntry(entry, block, keyFactors.z, room + PADDED / 2, x, parts);
}
