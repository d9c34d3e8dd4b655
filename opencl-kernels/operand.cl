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
  global slot_type *slots = (global slot_type *)vector;
  int sum = 0;
  for (int step = MEMBER; step < steps; step += TEAM) {
    UNROLL for (int slot = 0; slot < 32; slot++) {
      int position = positionOf(32 * step + slot, groups);
      int value = position < kept ? x[position] : 0;
      slots[32 * step + slot] = value;
      sum += WIDE ? 0 : value;
    }
  }
  // Only the wide form needs the sum, and its team is one.
  if (WEIGHT_BIAS != 0) vector[steps * STEP_WORDS] = sum;
}

KERNEL activate(global const uchar *data, int type, int vectors, global const int *gains,
                float factor, global int *work, global int *spare, ROTATION_PARAMETERS, int limit,
                int kept, int groups, int steps, global uint *operand, global int *factors) {
  local long shared[TEAM];
  local int tile[TILE];
  Rotation rotation = ROTATION;
  work += get_group_id(0) * pitchOf(columns);
  spare += get_group_id(0) * pitchOf(columns);
  TEAMS_FOR(number, vectors) {
    Row row = centreRow(openRow(data, type, columns, number), true, work, shared);
    int code = normaliseRow(row, gains, work, shared);
    global int *x = rotateRow(work, spare, rotation, tile);

    ints peak = 1;
    TEAM_FOR(j, kept) {
      ints value = countFrom(j) < kept ? LOAD(int, x + j) : (ints)0;
      peak = MAX(peak, ABS(value));
    }
    int step = (TEAM_MAX(peak, shared) + limit - 1) / limit;
    TEAM_FOR(j, kept) STORE(int, x + j, scale(LOAD(int, x + j), (1 << 30) / step, 30));
    fillSlots(x, kept, groups, steps, operand + number * operandPitch(steps));

    if (MEMBER == 0) {
      int exponent = row.exponent - 127;
      int power = (code >> 7) - SCALE_BIAS - exponent - unitBits(columns);
      float size = code == 0 ? 0.0f : (float)(128 + (code & 127)) * (float)step * factor;
      factors[number] = LANE(AS_INTS(timesPowerOfTwo(size, power, FLOAT_INFINITY)), 0);
      factors[factorStride(vectors) + number] = as_int((float)row.mean * 0x1p-23f);
      factors[2 * factorStride(vectors) + number] = row.exponent == 255 ? NOT_FINITE : exponent;
    }
  }
}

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
