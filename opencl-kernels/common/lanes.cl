// The two forms of every kernel, and the types that hide their difference.
//
// Standard: OpenCL C 1.2. A work-item holds one word, and a work-group shares a row or a tile.
//           For GPUs.
// Wide:     a work-item holds LANES words in clang's vectors and is alone in its work-group. For
//           CPU devices, whose compilers leave scalar code ten times too slow.

#pragma once
#include "host.cl"

#pragma OPENCL FP_CONTRACT OFF

#define UNROLL _Pragma("unroll")
#define ROLLED _Pragma("unroll 1")
// For a loop that adds floats up. Intel's compiler gives other bits if it vectorizes one.
#define SUMMING _Pragma("clang loop vectorize(disable)")
#define INLINE static inline __attribute__((always_inline))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define CLAMP(x, bound) MAX(MIN(x, bound), -(bound))

#ifndef __has_builtin
#define __has_builtin(name) 0
#endif
#if LANES > 1 && __has_builtin(__builtin_elementwise_abs)
#define ABS(x) __builtin_elementwise_abs(x)
#elif LANES > 1
#define ABS(x) ((x) < (x) - (x) ? -(x) : (x))
#else
#define ABS(x) ((int)abs(x))
#endif

// MIN as one instruction, even where its comparison is also needed.
#if LANES > 1 && __has_builtin(__builtin_elementwise_min)
#define LEAST(a, b) __builtin_elementwise_min(a, b)
#else
#define LEAST(a, b) MIN(a, b)
#endif

#if LANES > 1

#define KERNEL kernel __attribute__((reqd_work_group_size(1, 1, 1), min_vector_width(512))) void
#define DEFINE_LANES(type)                                      \
  typedef type type##s __attribute__((ext_vector_type(LANES))); \
  typedef type##s type##_run __attribute__((aligned(1)));
#define CONVERT(type, x) __builtin_convertvector(x, type)
#define AS(type, x) __builtin_astype(x, type)
#define AS_INTS(x) AS(ints, x)
#define AS_UINTS(x) AS(uints, x)
#define AS_FLOATS(x) AS(floats, x)
#define MASK(condition) (condition)
#define LANE(x, lane) ((x)[lane])
#define LOCAL_ID 0
#define PREFETCH(pointer) __builtin_prefetch(pointer)
#define PREFETCH_TO_WRITE(pointer) __builtin_prefetch(pointer, 1)
#define SYNC()
#define SYNC_LOCAL()
#define NEAR private  // the nearest memory that a whole work-group can reach

#else

#define KERNEL kernel __attribute__((reqd_work_group_size(LOCAL_SIZE, 1, 1))) void
#define DEFINE_LANES(type) \
  typedef type type##s;    \
  typedef type type##_run;
#define CONVERT(type, x) ((type)(x))
#define AS_INTS(x) as_int(x)
#define AS_UINTS(x) as_uint(x)
#define AS_FLOATS(x) as_float(x)
#define MASK(condition) (-(int)(condition))
#define LANE(x, lane) (x)
#define PREFETCH(pointer)
#define PREFETCH_TO_WRITE(pointer)
#define LOCAL_ID ((int)get_local_id(0))
#define SYNC() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
#define SYNC_LOCAL() barrier(CLK_LOCAL_MEM_FENCE)
#define NEAR local

#endif

DEFINE_LANES(char)
DEFINE_LANES(uchar)
DEFINE_LANES(short)
DEFINE_LANES(ushort)
DEFINE_LANES(int)
DEFINE_LANES(uint)
DEFINE_LANES(long)
DEFINE_LANES(ulong)
DEFINE_LANES(float)

// A load may run up to a vector past its data: every buffer ends with padding.
#define LOAD(type, pointer) (*(global const type##_run *)(pointer))
#define STORE(type, pointer, x) (*(global type##_run *)(pointer) = (x))

// Stores the first `count` lanes, or all if there are fewer.
#define STORE_SOME(type, pointer, x, count)                                     \
  do {                                                                          \
    type##s all = (x);                                                          \
    if (LANES == 1 || (count) >= LANES) {                                       \
      STORE(type, pointer, all);                                                \
    } else {                                                                    \
      for (int lane = 0; lane < (count); lane++) (pointer)[lane] = LANE(all, lane); \
    }                                                                           \
  } while (0)

// The work-group walks through 0 .. count - 1, each work-item a vector at a time.
#define SHARED_FOR(j, count) for (int j = LOCAL_ID * LANES; j < (count); j += LOCAL_SIZE * LANES)

// The work-groups share out 0 .. count - 1: in runs, or in the standard form one each. A loop
// there would hold barriers, with which PoCL 3.1 gives wrong results.
#if LANES > 1
INLINE int shareStart(int workGroup, int count) {
  return MIN(count, workGroup * ((count + (int)get_num_groups(0) - 1) / (int)get_num_groups(0)));
}
#define OWN_FOR(i, count) \
  for (int i = shareStart(get_group_id(0), count); i < shareStart(get_group_id(0) + 1, count); i++)
#else
#define OWN_FOR(i, count) int i = get_group_id(0);
#endif

// first, first + 1, ...
INLINE ints countFrom(int first) {
  ints counted;
  UNROLL for (int lane = 0; lane < LANES; lane++) LANE(counted, lane) = lane;
  return counted + first;
}

// Over all lanes of all work-items: their sum, or else the largest.
INLINE long overWorkGroup(longs x, bool sum, local long *shared) {
  long mine = LANE(x, 0);
  UNROLL for (int lane = 1; lane < LANES; lane++) {
    mine = sum ? mine + LANE(x, lane) : MAX(mine, LANE(x, lane));
  }
#if LOCAL_SIZE > 1
  shared[LOCAL_ID] = mine;
  SYNC_LOCAL();
  // Sixteen work-items gather the rest, and everyone adds those up.
  if (LOCAL_ID < 16) {
    for (int other = LOCAL_ID + 16; other < LOCAL_SIZE; other += 16) {
      mine = sum ? mine + shared[other] : MAX(mine, shared[other]);
    }
    shared[LOCAL_ID] = mine;
  }
  SYNC_LOCAL();
  mine = shared[0];
  for (int other = 1; other < MIN(LOCAL_SIZE, 16); other++) {
    mine = sum ? mine + shared[other] : MAX(mine, shared[other]);
  }
  SYNC_LOCAL();
#endif
  return mine;
}

INLINE long workGroupSum(longs x, local long *shared) { return overWorkGroup(x, true, shared); }

INLINE int workGroupMax(ints x, local long *shared) {
  return overWorkGroup(CONVERT(longs, x), false, shared);
}

#if LANES == 16
// Eight vectors of eight words, transposed. Each shuffle is one instruction of AVX2.
INLINE void transposeEight(uint8 v[8]) {
  uint8 pairs[8], fours[8];
  UNROLL for (int i = 0; i < 8; i += 2) {
    pairs[i] = __builtin_shufflevector(v[i], v[i + 1], 0, 8, 1, 9, 4, 12, 5, 13);
    pairs[i + 1] = __builtin_shufflevector(v[i], v[i + 1], 2, 10, 3, 11, 6, 14, 7, 15);
  }
  UNROLL for (int i = 0; i < 4; i++) {
    uint8 a = pairs[i / 2 * 4 + i % 2], b = pairs[i / 2 * 4 + i % 2 + 2];
    fours[2 * i] = __builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13);
    fours[2 * i + 1] = __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
  }
  UNROLL for (int i = 0; i < 4; i++) {
    v[i] = (uint8)(fours[i].lo, fours[i + 4].lo);
    v[i + 4] = (uint8)(fours[i].hi, fours[i + 4].hi);
  }
}

// Reads `count` vectors, a power of two, as the rows of a matrix of words, and writes its columns
// one after the other. So with 16, word j of vector i changes places with word i of vector j.
INLINE void transposeWords(uints *words, int count) {
  if (SPAN == 8 && count == 16) {
    uint8 quarters[4][8];
    UNROLL for (int i = 0; i < 16; i++) {
      quarters[i / 8][i % 8] = words[i].lo;
      quarters[2 + i / 8][i % 8] = words[i].hi;
    }
    UNROLL for (int q = 0; q < 4; q++) transposeEight(quarters[q]);
    UNROLL for (int i = 0; i < 16; i++) {
      words[i] = (uints)(quarters[i / 8 * 2][i % 8], quarters[i / 8 * 2 + 1][i % 8]);
    }
    return;
  }
  UNROLL for (int round = 0; round < 4; round++) {
    uints dealt[16];
    UNROLL for (int i = 0; i < 8; i++) {
      if (i >= count / 2 || 1 << round >= count) continue;
      uints a = words[i], b = words[i + count / 2];
      dealt[2 * i] =
          __builtin_shufflevector(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
      dealt[2 * i + 1] = __builtin_shufflevector(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29,
                                                 14, 30, 15, 31);
    }
    UNROLL for (int i = 0; i < 16; i++) if (i < count && 1 << round < count) words[i] = dealt[i];
  }
}
#endif
