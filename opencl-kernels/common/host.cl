// What the host defines for every program. Java: Program.
//
// The host never reads a host.cl: it puts the real macros in its place. The values here are
// examples, with which an editor or clang can take any kernel file alone.

#pragma once

#ifndef LANES
#define LANES 1        // words per work-item: 1 is the standard form, 16 or 32 the wide form
#define LOCAL_SIZE 64  // work-items per work-group, a power of two; 1 in the wide form
#define CREW 16        // how many of them span the rows of a panel
#define VECTOR_BITS 0  // of x86, whose builtins may then be used: 0, 256 or 512
#define BYTE_PAIRS 0   // x86 without VNNI, which multiplies bytes only in pairs
#define SPAN 1         // the words that a product takes at a time: 1, 8 or 16
#define GFNI 0         // x86 with GFNI; on 512 bits also with VBMI
#define VENDOR_DOT 0   // a GPU's: 0 none, 1 NVIDIA, 2 AMD, 3 AMD RDNA3, 4 Khronos, 5 Arm
#endif
