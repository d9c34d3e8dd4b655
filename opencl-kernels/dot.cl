// Dot products within a word, by the best instruction that the device has. Sums wrap around.
//   dotBytes:  four weights, each stored plus 128, times four signed bytes
//   dotShorts: two signed shorts times two
// Where the instruction takes the weights as they are stored, the sum is too large by WEIGHT_BIAS
// times the sum of the signed bytes, and the caller takes that off.

#ifndef VENDOR_DOT
#define VENDOR_DOT 0  // standard form only: 0 none, 1 NVIDIA, 2 AMD, 3 AMD RDNA3, 4 Khronos, 5 Arm
#endif

#if LANES == 16

// Without VNNI, x86 multiplies bytes only in pairs, unsigned by signed, and their sum saturates.
#define BYTE_PAIRS (VECTOR_BITS > 0 && !(VECTOR_BITS == 512 && X86 >= 3))
#define WEIGHT_BIAS (BYTE_PAIRS ? 0 : 128)
typedef short short32 __attribute__((ext_vector_type(32)));
typedef char char32 __attribute__((ext_vector_type(32)));
typedef char char64 __attribute__((ext_vector_type(64)));

#if BYTE_PAIRS
// Both factors must be at most 127 in size.
INLINE uints dotPairs(uints sizes, uints x) {
#if VECTOR_BITS == 512
  return AS_UINTS(__builtin_ia32_pmaddubsw512(AS(char64, sizes), AS(char64, x)));
#else
  return (uints)(AS(uint8, __builtin_ia32_pmaddubsw256(AS(char32, sizes.lo), AS(char32, x.lo))),
                 AS(uint8, __builtin_ia32_pmaddubsw256(AS(char32, sizes.hi), AS(char32, x.hi))));
#endif
}

// The bytes of x, negated where those of `signs` are negative; anything where those are 0.
INLINE uints withSigns(uints x, uints signs) {
#if VECTOR_BITS == 512
  return AS_UINTS(AS(char64, signs) < (char64)0 ? -AS(char64, x) : AS(char64, x));
#else
  return (uints)(AS(uint8, __builtin_ia32_psignb256(AS(char32, x.lo), AS(char32, signs.lo))),
                 AS(uint8, __builtin_ia32_psignb256(AS(char32, x.hi), AS(char32, signs.hi))));
#endif
}
#endif

INLINE uints dotShorts(uints sum, uints weights, uints x) {
#if VECTOR_BITS == 512 && X86 >= 3
  // The compiler may target a processor without VNNI, so only assembly reaches it.
  __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(weights), "v"(x));
  return sum;
#elif VECTOR_BITS == 512
  return sum + AS_UINTS(__builtin_ia32_pmaddwd512(AS(short32, weights), AS(short32, x)));
#elif VECTOR_BITS == 256
  return sum +
         AS_UINTS((int16)(__builtin_ia32_pmaddwd256(AS(short16, weights.lo), AS(short16, x.lo)),
                          __builtin_ia32_pmaddwd256(AS(short16, weights.hi), AS(short16, x.hi))));
#else
  return sum + AS_UINTS((AS_INTS(weights << 16) >> 16) * (AS_INTS(x << 16) >> 16)) +
         AS_UINTS((AS_INTS(weights) >> 16) * (AS_INTS(x) >> 16));
#endif
}

INLINE uints dotBytes(uints sum, uints weights, uints x) {
#if VECTOR_BITS == 512 && X86 >= 3
  __asm__("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(weights), "v"(x));
  return sum;
#elif BYTE_PAIRS
  weights ^= 0x80808080u;
  uints sizes = AS_UINTS(ABS(AS(char64, weights)));
  return dotShorts(sum, dotPairs(sizes, withSigns(x, weights)), 0x00010001u);
#else
  sum = dotShorts(sum, weights & 0x00ff00ffu, AS_UINTS(AS(short32, x) << 8 >> 8));
  return dotShorts(sum, weights >> 8 & 0x00ff00ffu, AS_UINTS(AS(short32, x) >> 8));
#endif
}

#elif LANES == 1

#define BYTE_PAIRS 0
#define WEIGHT_BIAS 0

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
