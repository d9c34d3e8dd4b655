// The vectors of a product, a team per vector, in the order of the layout's slots.
// Java: JavaProductStages.

#if WIDE
typedef short slot_type;
#else
typedef char slot_type;
#endif

// Writes the first `kept` of x, which are small enough, into their slots, and their sum after them.
INLINE void fillSlots(global const int *x, int kept, int groups, int steps, global uint *vector) {
  SYNC();
  int sum = 0;
#ifdef SLOT_STEPS
  span sums = 0;
  for (int step = 0; step < steps; step += SLOT_STEPS) {
    uints words[SLOT_STEPS / 2];
    slotWords(x, kept, groups, step, words);
    // Half a vector may run past the last step: zeros, which land on the room for the sum.
    UNROLL for (int i = 0; i < SLOT_STEPS / 2; i++) {
      if (step + 2 * i < steps) STORE(uint, vector + (step + 2 * i) * STEP_WORDS, words[i]);
#if WEIGHT_BIAS != 0
      sums = dotBytes(sums, 0x01010101u, words[i]);
#endif
    }
  }
  UNROLL for (int lane = 0; lane < SPAN; lane++) sum += sums[lane];
#else
  global slot_type *slots = (global slot_type *)vector;
  for (int step = MEMBER; step < steps; step += TEAM) {
    UNROLL for (int slot = 0; slot < 32; slot++) {
      int position = positionOf(32 * step + slot, groups);
      int value = position < kept ? x[position] : 0;
      slots[32 * step + slot] = value;
      sum += WIDE ? 0 : value;
    }
  }
#endif
  // Only the wide form needs the sum, and its team is one.
  if (WEIGHT_BIAS != 0) vector[steps * STEP_WORDS] = sum;
#ifdef PAIRED
  for (int step = 0; step < steps; step++) {
    prepare(vector + step * STEP_WORDS, vector + preparedAt(steps) + step * PREPARED_WORDS);
  }
#endif
}

// What the first `kept` of x are divided by, so that none exceeds the limit.
INLINE int stepOf(global const int *x, int kept, int limit, local long *shared) {
  ints peak = 1;
  TEAM_FOR(j, kept) {
    ints value = countFrom(j) < kept ? LOAD(int, x + j) : (ints)0;
    peak = MAX(peak, ABS(value));
  }
  return (TEAM_MAX(peak, shared) + limit - 1) / limit;
}

// `statistics` are the vector's largest exponent field, its mean and its scale code.
INLINE void storeFactor(int3 statistics, int step, float factor, int columns, int vectors,
                        int number, global int *factors) {
  int exponent = statistics.x - 127, code = statistics.z;
  int power = (code >> 7) - SCALE_BIAS - exponent - unitBits(columns);
  float size = code == 0 ? 0.0f : (float)(128 + (code & 127)) * (float)step * factor;
  factors[number] = LANE(AS_INTS(timesPowerOfTwo(size, power, FLOAT_INFINITY)), 0);
  factors[factorStride(vectors) + number] = as_int((float)statistics.y * 0x1p-23f);
  factors[2 * factorStride(vectors) + number] = statistics.x == 255 ? NOT_FINITE : exponent;
}

#define OPERAND_PARAMETERS                                                                     \
  int vectors, float factor, int limit, int kept, int groups, int steps, global uint *operand, \
      global int *factors

KERNEL activate(global const uchar *data, int type, global const int *gains, global int *work,
                global int *spare, ROTATION_PARAMETERS, OPERAND_PARAMETERS) {
  local long shared[TEAM];
  local int tile[TILE];
  Rotation rotation = ROTATION;
  work += get_group_id(0) * pitchOf(columns);
  spare += get_group_id(0) * pitchOf(columns);
  TEAMS_FOR(number, vectors) {
    Row row = centreRow(openRow(data, type, columns, number), true, work, shared);
    int code = normaliseRow(row, gains, work, shared);
    global int *x = rotateRow(work, spare, rotation, tile);
    int step = stepOf(x, kept, limit, shared);
    TEAM_FOR(j, kept) STORE(int, x + j, scale(LOAD(int, x + j), (1 << 30) / step, 30));
    fillSlots(x, kept, groups, steps, operand + number * operandPitch(steps));
    if (MEMBER == 0) {
      storeFactor((int3)(row.exponent, row.mean, code), step, factor, columns, vectors, number,
                  factors);
    }
  }
}

#if LANES == 1
// The end of activate for what rotate_parts.cl has left, again with PARTS teams per vector.
KERNEL activateParts(global const int *x, int columns, global const int *statistics,
                     OPERAND_PARAMETERS) {
  local long shared[TEAM];
  int number = get_group_id(0) / PARTS, first = get_group_id(0) % PARTS * TEAM + MEMBER;
  x += number * pitchOf(columns);
  int step = stepOf(x, kept, limit, shared);
  global slot_type *slots = (global slot_type *)(operand + number * operandPitch(steps));
  for (int slot = first; slot < 32 * steps; slot += PARTS * TEAM) {
    int position = positionOf(slot, groups);
    slots[slot] = position < kept ? scale(x[position], (1 << 30) / step, 30) : 0;
  }
  if (first == 0) {
    storeFactor(vload4(number, statistics).xyz, step, factor, columns, vectors, number, factors);
  }
}
#endif

// From the planes of coded vectors, of which the first `common` positions meet the panels'.
KERNEL gather(global const short *values, PLANES_PARAMETERS, int common, global int *work,
              int panelGroups, int steps, global uint *operand) {
  Planes planes = PLANES;
  global int *x = work + get_group_id(0) * pitchOf(common);
  TEAMS_FOR(number, rows) {
    loadPositions(values, planes, number, common, 0, x, common);
    fillSlots(x, common, panelGroups, steps, operand + number * operandPitch(steps));
  }
}
