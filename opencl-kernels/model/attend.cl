// Attention on the cache's codes, a work-group per query head and token. Java: Attend.
//
// The query, and each page's weights, become integers, so both products are exact. A sequence's
// pages are taken in rounds of ROUND, whose ends depend on positions alone. Each step goes through
// a whole round, since the pages' long chains of roundings can then overlap.

#pragma once
#include "page_products.cl"

#define NO_SCORE -0x1p126f

typedef struct {
  float raw[2 * PADDED];  // a head, with room on both sides
  float query[PADDED], total[PADDED], parts[SUM_PARTS];
  float scores[ROUND * SLOTS];  // first the parts of the centres' scores, and last the weights
  float ofPage[ROUND];          // the score of its centre, and then the unit of its weights
  uint queryHigh[PADDED / 4], queryLow[PADDED / 4], high[ROUND * SLOTS / 4], low[ROUND * SLOTS / 4];
} Attention;

// Some consecutive pages of a sequence, and the slots that count, from the start of the first.
typedef struct {
  global uint *pool;
  global const int *pages;
  int keyHeads, keyHead, count, first, last;
} Round;

INLINE Block blockAt(Round round, int page) {
  return blockOf(round.pool, round.pages[page] * round.keyHeads + round.keyHead);
}

INLINE floats ifCounted(Round round, int slot, floats x, floats otherwise) {
  uints place = AS_UINTS(countFrom(slot - round.first));
  return place <= (uint)(round.last - round.first) ? x : otherwise;
}

// The power of two in which a size takes so many bits, and its inverse.
INLINE float unitOf(float size, int bits) {
  return as_float((as_int(size) & 0x7f800000) - ((bits - 1) << 23));
}

INLINE float inverseOf(float unit) { return as_float((254 << 23) - as_int(unit)); }

// Writes the round's scores, and returns the largest.
INLINE float scoreRound(NEAR Attention *a, Round round, float queryUnit, int excess, float cap) {
  EACH(part, SUM_PARTS) {
    ROLLED for (int page = 0; page < round.count; page++) {
      global const ushort *centre = blockAt(round, page).centre;
      floats sum = 0;
      OF_PART(j, part) sum += timesInRange(get(a->query + j), loadBfloat(centre + j));
      put(a->scores + page * SUM_PARTS + part, sum);
    }
  }
  SYNC_LOCAL();
  ROLLED for (int page = LOCAL_ID; page < round.count; page += LOCAL_SIZE) {
    a->ofPage[page] = folded(a->scores + page * SUM_PARTS);
  }
  SYNC_LOCAL();
  ROLLED for (int slot = LOCAL_ID * LANES; slot < SLOTS;
              slot += LOCAL_SIZE * LANES * SLOT_VECTORS) {
    floats largest[SLOT_VECTORS];
    UNROLL for (int i = 0; i < SLOT_VECTORS; i++) largest[i] = NO_SCORE;
    ROLLED for (int page = 0; page < round.count; page++) {
      Block block = blockAt(round, page);
      global const uchar *next =
          page + 1 < round.count ? blockAt(round, page + 1).keys : blockAt(round, 0).values;
      UNROLL for (int line = 0; line < 4; line++) PREFETCH(block.keyScales + 32 * line);
      ints dots[SLOT_VECTORS];
      dotKeys(block.keys, next, slot, a->queryHigh, a->queryLow, dots);
      UNROLL for (int i = 0; i < SLOT_VECTORS; i++) {
        int at = slot + i * LANES;
        floats unit = loadBfloat(block.keyScales + at) * queryUnit;
        floats score = timesInRange(CONVERT(floats, dots[i] - excess), unit) + a->ofPage[page];
        score = ifCounted(round, page * SLOTS + at, capped(score, cap), NO_SCORE);
        put(a->scores + page * SLOTS + at, score);
        largest[i] = MAX(largest[i], score);
      }
    }
    UNROLL for (int i = 0; i < SLOT_VECTORS; i++) put(a->parts + slot + i * LANES, largest[i]);
  }
  return largestOf(a->parts);
}

// Turns the scores into the digits of weights times value scales, and returns the weights' sum.
INLINE float weighRound(NEAR Attention *a, Round round, float top) {
  ROLLED SHARED_FOR(slot, SLOTS) {
    floats sum = 0;
    ROLLED for (int page = 0; page < round.count; page++) {
      int at = page * SLOTS + slot;
      floats weight = twoToThe(get(a->scores + at) - top);
      sum += ifCounted(round, at, weight, 0);
      weight *= loadBfloat(blockAt(round, page).valueScales + slot);
      put(a->scores + at, ifCounted(round, at, weight, 0));
    }
    put(a->parts + slot, sum);
  }
  float mass = sumOf(a->parts);
  ROLLED for (int page = LOCAL_ID; page < round.count; page += LOCAL_SIZE) {
    float largest = largestIn(a->scores + page * SLOTS);
    a->ofPage[page] = unitOf(MAX(largest, TINY), 14);
  }
  SYNC_LOCAL();
  ROLLED SHARED_FOR(at, round.count * SLOTS) {
    ints x = CONVERT(ints, get(a->scores + at) * inverseOf(a->ofPage[at / SLOTS]) + 0.5f);
    putDigits(a->high, a->low, at, LEAST(x, (ints)16383));
  }
  SYNC_LOCAL();
  return mass;
}

// Scores are in units of ln 2: `scale` gives them, or with a cap, what `capped` takes. A token sees
// the last `window` positions.
KERNEL attend(global const float *queries, global const float *norm, int hasNorm, float share,
              float epsilon, global const float *turns, int pairs, global const float *centring,
              global const int *places, int keyHeads, int width, global uint *pool, int tokens,
              int heads, int window, float scale, float cap, global float *output) {
  NEAR Attention room __attribute__((aligned(64)));
  NEAR Attention *a = &room;
  NEAR float *raw = a->raw + PADDED / 2;
  // Neighbouring work-groups read the same blocks.
  int head = (int)get_group_id(0) / tokens, token = (int)get_group_id(0) % tokens;
  int position = places[2 * token];
  global const int *pages = places + places[2 * token + 1];
  Round round = {pool, pages, keyHeads, head / (heads / keyHeads), 0, 0, 0};
  size_t start = ((size_t)token * heads + head) * width;
  centring += round.keyHead * CENTRING_ROWS * PADDED;
  turns += token * TURN_ROWS * PADDED;
  fetchNext(queries + start, heads * width, PADDED);
  fetchNext(turns, TURN_ROWS * PADDED, 2 * PADDED);

  loadHead(queries + start, width, raw);
  normHead(raw, width, norm, hasNorm, share, epsilon, a->parts);
  EACH(j, PADDED) {
    floats x = times(turned(raw, j, pairs, turns), scale);
    put(a->query + j, x);
    put(a->total + j, times(x, LOAD(float, centring + QUERY_GAIN * PADDED + j)));
  }
  spread(a->total);
  float queryUnit = unitOf(peakOfHead(a->total, a->parts), 13);
  EACH(part, SUM_PARTS) {
    ints sum = 0;
    OF_PART(j, part) {
      ints x = nearest(get(a->total + j) * inverseOf(queryUnit));
      putDigits(a->queryHigh, a->queryLow, j, x);
      sum += x;
    }
    put(a->parts + part, CONVERT(floats, sum));
  }
  int excess = WEIGHT_BIAS * (int)sumOf(a->parts);

  // Position 0 starts the sums, with a weight of 1.
  bool seesFirst = position < window;
  Block exact = blockAt(round, 0);
  EACH(part, SUM_PARTS) {
    floats sum = 0;
    OF_PART(j, part) {
      sum += times(get(a->query + j), LOAD(float, (global float *)exact.keys + j));
      put(a->total + j, seesFirst ? LOAD(float, (global float *)exact.values + j) : (floats)0);
    }
    put(a->parts + part, sum);
  }
  float firstScore = LANE(capped(sumOf(a->parts), cap), 0);
  float top = seesFirst ? firstScore : NO_SCORE;
  floats mass = seesFirst ? 1.0f : 0.0f;

  int first = FIRST_CODED + MAX(position - window, 0), last = position + FIRST_CODED - 1;
  int endPage = position == 0 ? 0 : last / SLOTS + 1;
  for (int page = first / SLOTS; page < endPage; page += round.count) {
    round.pages = pages + page;
    round.count = MIN(ROUND - page % ROUND, endPage - page);
    round.first = first - page * SLOTS, round.last = last - page * SLOTS;
    float before = top, largest = scoreRound(a, round, queryUnit, excess, cap);
    top = MAX(top, largest);
    floats shrink = twoToThe(before - top);
    mass = times(mass, shrink) + weighRound(a, round, top);
    EACH(j, PADDED) put(a->total + j, times(get(a->total + j), shrink));
    SYNC_LOCAL();
    ROLLED for (int i = 0; i < round.count; i++) {
      Block next = blockAt(round, MIN(i + 1, endPage - page - 1));
      Block ahead = blockAt(round, MIN(i + ROUND, endPage - page - 1));
      UNROLL for (int line = 0; line < PADDED / 32; line++) PREFETCH(ahead.centre + 32 * line);
      addWeighted(blockAt(round, i).values, i + 1 < round.count ? next.values : next.keys,
                  a->high + i * SLOTS / 4, a->low + i * SLOTS / 4, a->ofPage[i], a->total);
    }
  }

  SYNC_LOCAL();
  spread(a->total);
  floats factor = times(reciprocal(mass), 1.0f / TRANSFORM);
  SHARED_FOR(j, width) {
    floats x = times(get(a->total + j), factor);
    x = times(x, LOAD(float, centring + VALUE_SIGN * PADDED + j));
    x = bounded(x + LOAD(float, centring + VALUE_MEAN * PADDED + j));
    STORE_SOME(float, output + start + j, x, width - j);
  }
}
