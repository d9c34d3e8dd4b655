// The encoder: each lane codes one group of BLOCKS blocks. Java: QuantizeLanes, which explains it.

#include "lattice.cl"
#include LATTICE_FILE

#define MAX_ERROR 32767
#define MAX_DISTANCE 181
#define FULL_SHRINK 4096
#define HALF_INPUT (1 << (INPUT_BITS - 1))
#define AHEAD (4 * LANES)  // a CPU does not follow this many planes by itself

// A GPU keeps an array in registers only if every index is a constant. A CPU has too few for that.
#if LANES == 1
#define EACH_BLOCK(block) UNROLL for (int block = 0; block < BLOCKS; block++)
#else
#define EACH_BLOCK(block) ROLLED for (int block = 0; block < BLOCKS; block++)
#endif

INLINE lanes centreOf(constant Table *table, int i) {
  return ALL(table->centre[i] >> (8 - FRACTION_BITS));
}

// x * factor / 2^15; a half goes up.
INLINE lanes multiplyRounded(lanes x, int factor) {
#if SHORT_LANES && LANES == 32 && VECTOR_BITS == 512
  return __builtin_ia32_pmulhrsw512(x, ALL(factor));
#elif SHORT_LANES && LANES == 16 && VECTOR_BITS == 256
  return __builtin_ia32_pmulhrsw256(x, ALL(factor));
#else
  return CONVERT(lanes, (CONVERT(ints, x) * factor + (1 << 14)) >> 15);
#endif
}

INLINE lanes addSaturated(lanes error, lanes more) {
#if SHORT_LANES && LANES > 1 && __has_builtin(__builtin_elementwise_add_sat)
  return __builtin_elementwise_add_sat(error, more);
#else
  return MIN(error, ALL(MAX_ERROR) - more) + more;
#endif
}

INLINE bool anyLane(lanes mask) {
#if LANES > 1 && __has_builtin(__builtin_reduce_or)
  return __builtin_reduce_or(mask) != 0;
#else
  lane_type some = 0;
  UNROLL for (int lane = 0; lane < LANES; lane++) some |= LANE(mask, lane);
  return some != 0;
#endif
}

// Sets `points` to a codeword for x in the lanes that are alive, and adds its error. Returns the
// lanes in which this multiplier has not been ruled out.
INLINE lanes fit(const lanes x[DIMENSION], constant Table *table, int index, lanes alive,
                 lanes least, lanes *error, lanes points[DIMENSION]) {
  int m = table->multipliers[index];
  lanes bound = ALL(table->bounds[index]), before = *error, pending = alive;
  bool largest = index == table->scales - 1;
  ROLLED for (int attempt = 0; anyLane(pending); attempt++) {
    int rest = MAX(0, FULL_SHRINK - table->shrinkStep * attempt * (attempt + 3) / 4);
    int reciprocal = table->reciprocals[index] * rest / FULL_SHRINK;
    lanes scaled[DIMENSION], y[DIMENSION], sum = before, peak = ALL(0);
    EACH(i) {
      lanes z = multiplyRounded(x[i], reciprocal);
      scaled[i] = CLAMP(z, bound) + (SHIFTED ? centreOf(table, i) : ALL(0));
    }
    nearest(scaled, 1 << FRACTION_BITS, y);
    EACH(i) {
      lanes difference =
          (x[i] >> 1) - y[i] * ALL(m * HALF_INPUT) + ALL(OFFSET(m, table, i) * HALF_INPUT);
      lanes distance = ABS(difference) >> ALL(table->distanceShift);
      distance = MIN(distance, ALL(MAX_DISTANCE));
      sum = addSaturated(sum, distance * distance);
      scaled[i] = (y[i] << FRACTION_BITS) - centreOf(table, i);
      peak = MAX(peak, ABS(scaled[i]));
      points[i] = pending ? y[i] : points[i];
    }
    lanes fits = MASK(peak <= ALL(table->peaks[index])) & inside(scaled, Q << FRACTION_BITS);
    fits |= ALL(-(rest == 0));
    lanes ruledOut = largest || table->firstFit ? ALL(0) : MASK(sum >= least);
    ruledOut |= !largest && attempt == table->attempts - 1 ? ~fits : ALL(0);
    *error = pending ? sum : *error;
    alive &= ~(pending & ruledOut);
    pending &= ~(fits | ruledOut);
  }
  return alive;
}

KERNEL quantize(global const short *input, int count, int stride, constant Table *table,
                global uchar *digits, global uchar *indices, global short *values) {
  int first = get_global_id(0) * LANES;
  if (first >= count) return;
  lanes x[BLOCKS][DIMENSION], candidate[BLOCKS][DIMENSION], chosen[BLOCKS][DIMENSION];
  EACH_BLOCK(block) {
    EACH(i) {
      int at = (block * DIMENSION + i) * stride + first;
      PREFETCH(input + at + AHEAD);
      PREFETCH_TO_WRITE(values + at);
      PREFETCH_TO_WRITE(digits + at);
      x[block][i] = CONVERT(lanes, LOAD(short, input + at));
      candidate[block][i] = chosen[block][i] = ALL(0);
    }
  }
  lanes best = ALL(0), bestMultiplier = ALL(0), least = ALL(0);
  ROLLED for (int index = table->scales - 1; index >= 0; index--) {
    lanes alive = ALL(-1), error = ALL(0);
    EACH_BLOCK(block) {
      alive = fit(x[block], table, index, alive, least, &error, candidate[block]);
    }
    EACH_BLOCK(block) {
      EACH(i) chosen[block][i] = alive ? candidate[block][i] : chosen[block][i];
    }
    best = alive ? ALL(index) : best;
    bestMultiplier = alive ? ALL(table->multipliers[index]) : bestMultiplier;
    least = alive ? error : least;
  }
  STORE(uchar, indices + first, CONVERT(uchars, best));
  EACH_BLOCK(block) {
    private lanes *y = chosen[block];
    int at = block * DIMENSION * stride + first;
    EACH(i) {
      ints offset = OFFSET(CONVERT(ints, bestMultiplier), table, i);
      lanes value = y[i] * bestMultiplier - CONVERT(lanes, offset);
      STORE(short, values + at + i * stride, CONVERT(shorts, value));
    }
    toCoefficients(y);
    EACH(i) {
      STORE(uchar, digits + at + i * stride, CONVERT(uchars, y[i] - floorDivide(y[i], Q) * ALL(Q)));
    }
  }
}
