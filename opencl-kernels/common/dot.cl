// Dot products within a word, by the best instruction that the device has. Sums wrap around.
//   dotBytes:  four weights, each stored plus 128, times four signed bytes
//   dotShorts: two signed shorts times two
// Where the instruction takes the weights as they are stored, the sum is too large by WEIGHT_BIAS
// times the sum of the signed bytes, and the caller takes that off.

#pragma once
#include "lanes.cl"

#define WEIGHT_BIAS (LANES == 1 || BYTE_PAIRS ? 0 : 128)

// Products work on a span of the lanes at a time.
#define SPANS (LANES / SPAN)
#define LOAD_SPAN(pointer) (*(global const span_run *)(pointer))

#if LANES == 16

typedef uint span __attribute__((ext_vector_type(SPAN)));
typedef span span_run __attribute__((aligned(1)));
typedef int span_ints __attribute__((ext_vector_type(SPAN)));
typedef short span_shorts __attribute__((ext_vector_type(2 * SPAN)));
typedef char span_bytes __attribute__((ext_vector_type(4 * SPAN)));
#define AS_SPAN(x) AS(span, x)
#define AS_BYTES(x) AS(span_bytes, x)

#if SPAN == 8
#define JOINED(spans) ((uints)((spans)[0], (spans)[1]))
#else
#define JOINED(spans) ((spans)[0])
#endif

#if SPAN == 8
// Keeps the compiler from putting a sum off, and so its terms from piling up on the stack.
#define IN_ORDER(sum) __asm__("" : "+x"(sum))

// Unsigned bytes times signed ones. The sum of each pair of products must fit in a short.
INLINE span dotPairs(span sizes, span x) {
  return AS_SPAN(__builtin_ia32_pmaddubsw256(AS_BYTES(sizes), AS_BYTES(x)));
}
#endif

#if VECTOR_BITS > 0
// The bytes of x, negated where those of `signs` are negative; anything where those are 0.
INLINE span withSigns(span x, span signs) {
#if SPAN == 8
  return AS_SPAN(__builtin_ia32_psignb256(AS_BYTES(x), AS_BYTES(signs)));
#else
  return AS_SPAN(AS_BYTES(signs) < (span_bytes)0 ? -AS_BYTES(x) : AS_BYTES(x));
#endif
}

// Per byte: `yes` where `which` is negative, else `no`.
INLINE span whereNegative(span which, span yes, span no) {
#if SPAN == 8
  return AS_SPAN(__builtin_ia32_pblendvb256(AS_BYTES(no), AS_BYTES(yes), AS_BYTES(which)));
#else
  return AS_SPAN(AS_BYTES(which) < (span_bytes)0 ? AS_BYTES(yes) : AS_BYTES(no));
#endif
}

// Looks up 16 bytes by the low nibble of each index, and gives 0 for a negative one.
INLINE span lookUp16(uint4 entries, span index) {
  uint8 twice = (uint8)(entries, entries);
#if SPAN == 8
  return AS_SPAN(__builtin_ia32_pshufb256(AS_BYTES(twice), AS_BYTES(index)));
#else
  return AS_SPAN(__builtin_ia32_pshufb512(AS_BYTES((uint16)(twice, twice)), AS_BYTES(index)));
#endif
}
#endif

INLINE span dotShorts(span sum, span weights, span x) {
#if BYTE_PAIRS
  return sum + AS_SPAN(__builtin_ia32_pmaddwd256(AS(span_shorts, weights), AS(span_shorts, x)));
#elif VECTOR_BITS == 512
  // The compiler may target a processor without VNNI, so only assembly reaches it.
  __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(weights), "v"(x));
  return sum;
#elif VECTOR_BITS == 256
  __asm__("%{vex%} vpdpwssd %2, %1, %0" : "+x"(sum) : "x"(weights), "x"(x));
  return sum;
#else
  return sum + AS_UINTS((AS_INTS(weights << 16) >> 16) * (AS_INTS(x << 16) >> 16)) +
         AS_UINTS((AS_INTS(weights) >> 16) * (AS_INTS(x) >> 16));
#endif
}

INLINE span dotBytes(span sum, span weights, span x) {
#if BYTE_PAIRS
  weights ^= 0x80808080u;
  span sizes = AS_SPAN(ABS(AS_BYTES(weights)));
  return dotShorts(sum, dotPairs(sizes, withSigns(x, weights)), 0x00010001u);
#elif VECTOR_BITS == 512
  __asm__("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(weights), "v"(x));
  return sum;
#elif VECTOR_BITS == 256
  __asm__("%{vex%} vpdpbusd %2, %1, %0" : "+x"(sum) : "x"(weights), "x"(x));
  return sum;
#else
  sum = dotShorts(sum, weights & 0x00ff00ffu, AS_SPAN(AS(span_shorts, x) << 8 >> 8));
  return dotShorts(sum, weights >> 8 & 0x00ff00ffu, AS_SPAN(AS(span_shorts, x) >> 8));
#endif
}

#elif LANES == 1

typedef uint span;
typedef uint span_run;
#define AS_SPAN(x) as_uint(x)
#define JOINED(spans) ((spans)[0])

INLINE uint dotShorts(uint sum, uint weights, uint x) {
  short2 a = as_short2(weights), b = as_short2(x);
  return sum + (uint)(a.x * b.x) + (uint)(a.y * b.y);
}

INLINE uint dotBytes(uint sum, uint weights, uint x) {
  weights ^= 0x80808080u;
#if VENDOR_DOT == 1
  __asm__("dp4a.s32.s32 %0, %1, %2, %0;" : "+r"(sum) : "r"(weights), "r"(x));
  return sum;
#elif VENDOR_DOT == 2
  return __builtin_amdgcn_sdot4(weights, x, sum, false);
#elif VENDOR_DOT == 3
  return __builtin_amdgcn_sudot4(true, weights, true, x, sum, false);
#elif VENDOR_DOT == 4
  return sum + dot_4x8packed_ss_int(weights, x);
#elif VENDOR_DOT == 5
#pragma OPENCL EXTENSION cl_arm_integer_dot_product_accumulate_int8 : enable
  return arm_dot_acc(as_char4(weights), as_char4(x), (int)sum);
#else
  char4 a = as_char4(weights), b = as_char4(x);
  return sum + (uint)(a.x * b.x + a.y * b.y + a.z * b.z + a.w * b.w);
#endif
}

#endif

#if LANES <= 16
// dotBytes on all lanes.
INLINE uints dotLanes(uints sum, uints weights, uints x) {
#if SPAN == 8
  return (uints)(dotBytes(sum.lo, weights.lo, x.lo), dotBytes(sum.hi, weights.hi, x.hi));
#else
  return dotBytes(sum, weights, x);
#endif
}
#endif
