// Attention on the cache's codes, a work-group per query head and token. Java: Attend.
//
// The query, and each page's weights, become integers, so both products are exact. A sequence's
// pages are taken in rounds of ROUND, whose ends depend on positions alone. Each step goes through
// a whole round, since the pages' long chains of roundings can then overlap.

#pragma once
#include "page_products.cl"
#include "write_cache.cl"

#define NO_SCORE -0x1p126f

typedef struct {
  float raw[2 * PADDED];  // a head, with room on both sides
  float query[PADDED], total[PADDED], parts[SUM_PARTS];
  float scores[ROUND * SLOTS];  // first the parts of the centres' scores, and last the weights
  float ofPage[ROUND];          // the score of its centre, and then the unit of its weights
  float pairs[ROUND * 2 * FAST + 1];  // by page, what each fast pair's cosine and sine weigh
  uint queryHigh[PADDED / 4], queryLow[PADDED / 4], high[ROUND * SLOTS / 4], low[ROUND * SLOTS / 4];
} Attention;

// Consecutive pages of a sequence, from position `start`; and from there, the slots that count.
typedef struct {
  global uint *pool;
  global const int *pages;
  int keyHeads, keyHead, count, start, first, last;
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

// What is known of a query before the first round.
typedef struct {
  global const float *slotTurns;  // for each fast pair and slot: the cosine less 1; then the sines
  int pairs, excess;
  float unit, ofFirst, cap;
} Query;

INLINE void scoreCentres(NEAR Attention *a, Round round, int pairs) {
  ROLLED SHARED_FOR(i, FAST) {
    floats lower = get(a->query + i), upper = get(a->query + pairs + i);
    ROLLED for (int page = 0; page < round.count; page++) {
      global const ushort *centre = blockAt(round, page).centre + i;
      floats below = loadBfloat(centre), above = loadBfloat(centre + pairs);
      put(a->pairs + 2 * page * FAST + i, bounded(times(lower, below) + times(upper, above)));
      put(a->pairs + (2 * page + 1) * FAST + i, bounded(times(upper, below) - times(lower, above)));
    }
  }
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
}

// The scores of the centres of SLOT_VECTORS vectors of slots.
INLINE void turnCentre(NEAR const Attention *a, Query query, int page, int slot,
                       floats scores[SLOT_VECTORS]) {
  UNROLL for (int i = 0; i < SLOT_VECTORS; i++) scores[i] = a->ofPage[page];
  ROLLED SUMMING for (int k = 0; k < 2 * FAST; k++) {
    floats weight = a->pairs[2 * page * FAST + k];
    UNROLL for (int i = 0; i < SLOT_VECTORS; i++) {
      floats turn = LOAD(float, query.slotTurns + k * SLOTS + slot + i * LANES);
      scores[i] += timesInRange(weight, turn);
    }
  }
}

// Writes the round's scores, and returns the largest.
INLINE float scoreRound(NEAR Attention *a, Round round, Query query) {
  scoreCentres(a, round, query.pairs);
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
      floats centres[SLOT_VECTORS];
      turnCentre(a, query, page, slot, centres);
      UNROLL for (int i = 0; i < SLOT_VECTORS; i++) {
        int at = slot + i * LANES;
        floats unit = loadBfloat(block.keyScales + at) * query.unit;
        floats score = timesInRange(CONVERT(floats, dots[i] - query.excess), unit);
        score += countFrom(at) == -round.start - page * SLOTS ? (floats)query.ofFirst : centres[i];
        score = ifCounted(round, page * SLOTS + at, capped(score, query.cap), NO_SCORE);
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
    ROLLED SUMMING for (int page = 0; page < round.count; page++) {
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

// Turns the query in `raw`, and leaves it as floats and as digits.
INLINE void prepareQuery(NEAR Attention *a, NEAR const float *raw, Entry own, float scale,
                         Query *query) {
  EACH(j, PADDED) {
    floats x = times(turned(raw, j, own.pairs, own.turns), scale);
    put(a->query + j, x);
    put(a->total + j, times(x, LOAD(float, own.centring + QUERY_GAIN * PADDED + j)));
  }
  spread(a->total);
  query->unit = unitOf(peakOfHead(a->total, a->parts), 13);
  EACH(part, SUM_PARTS) {
    ints sum = 0;
    OF_PART(j, part) {
      ints x = nearest(get(a->total + j) * inverseOf(query->unit));
      putDigits(a->queryHigh, a->queryLow, j, x);
      sum += x;
    }
    put(a->parts + part, CONVERT(floats, sum));
  }
  query->excess = WEIGHT_BIAS * (int)sumOf(a->parts);
  EACH(part, SUM_PARTS) {
    floats sum = 0;
    OF_PART(j, part) {
      sum += times(get(a->query + j), LOAD(float, own.centring + FIRST_KEY * PADDED + j));
    }
    put(a->parts + part, sum);
  }
  query->ofFirst = sumOf(a->parts);
}

// The token's own key and value start the sums, as floats and with a weight of 1. Gives its score.
INLINE float startWithOwn(NEAR Attention *a, NEAR float *raw, Entry own, float cap) {
  loadKey(own, raw, a->parts);
  EACH(part, SUM_PARTS) {
    floats sum = 0;
    OF_PART(j, part) {
      sum += times(get(a->query + j), turned(raw, j, own.pairs, own.turns));
      put(a->total + j, centredValue(own, j));
    }
    put(a->parts + part, sum);
  }
  spread(a->total);
  return LANE(capped(sumOf(a->parts), cap), 0);
}

// The first parameters are writeCache's. Scores are in units of ln 2: the scale gives them, or with
// a cap, what `capped` takes.
// how:      whether queries have a norm, their heads, the positions that a token sees, and whether
//           the wide form is to write the cache too.
// factors:  that norm's share and epsilon, the scale and the cap.
KERNEL attend(global const float *keys, global const float *values, global const float *keyNorm,
              global const float *turns, global const float *centring, global const int *places,
              global uint *pool, int4 shape, float4 keyFactors, int tokens,
              global const float *queries, global const float *queryNorm, int4 how, float4 factors,
              global float *output) {
  NEAR Attention room __attribute__((aligned(64)));
  NEAR Attention *a = &room;
  NEAR float *raw = a->raw + PADDED / 2;
  // Neighbouring work-groups read the same blocks.
  int head = (int)get_group_id(0) / tokens, token = (int)get_group_id(0) % tokens;
  int keyHeads = shape.x, width = shape.y, heads = how.y, group = heads / keyHeads;
  Norm ofKeys = {keyNorm, shape.w, keyFactors.x, keyFactors.y};
  Norm ofQueries = {queryNorm, how.x, factors.x, factors.y};
  Entry own = entryOf(keys, values, ofKeys, turns, centring, places, shape, token, head / group);
  Round round = {pool, own.pages, keyHeads, head / group, 0, 0, 0, 0};
  size_t start = ((size_t)token * heads + head) * width;
  fetchNext(queries + start, heads * width, PADDED);
  fetchNext(own.turns, TURN_ROWS * PADDED, 2 * PADDED);
#if LANES > 1
  if (how.w && head % group == 0) {
    float parts[WRITE_PARTS];
    writeEntry(own, blockAt(round, own.position / SLOTS), keyFactors.z, raw, a->total, parts);
  }
#endif

  Query query = {centring + keyHeads * CENTRING_ROWS * PADDED, own.pairs, 0, 0, 0, factors.w};
  loadHead(queries + start, width, raw);
  normHead(raw, width, ofQueries, a->parts);
  prepareQuery(a, raw, own, factors.z, &query);
  float top = startWithOwn(a, raw, own, query.cap);
  floats mass = 1;

  int first = MAX(own.position - how.z + 1, 0), last = own.position - 1;
  int endPage = first > last ? 0 : last / SLOTS + 1;
  for (int page = first / SLOTS; page < endPage; page += round.count) {
    round.pages = own.pages + page;
    round.count = MIN(ROUND - page % ROUND, endPage - page);
    round.start = page * SLOTS;
    round.first = first - round.start, round.last = last - round.start;
    float before = top, largest = scoreRound(a, round, query);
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
    x = times(x, LOAD(float, own.centring + VALUE_SIGN * PADDED + j));
    x = bounded(x + LOAD(float, own.centring + VALUE_MEAN * PADDED + j));
    STORE_SOME(float, output + start + j, x, width - j);
  }
}
