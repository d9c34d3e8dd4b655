// Tells the host what the compiler can do. It is built in the standard form. Java: Probes.

#include "../common/lanes.cl"

// found: whether it is clang, whose vectors the wide form needs; and the widest x86 vectors.
KERNEL probeTarget(global int *found) {
  if (get_global_id(0) > 0) return;
#ifdef __clang__
  found[0] = 1;
#else
  found[0] = 0;
#endif
#if defined(__AVX512BW__)
  found[1] = 512;
#elif defined(__AVX2__)
  found[1] = 256;
#else
  found[1] = 0;
#endif
}
