// What the host defines for a model's programs, with examples. Java: Programs.

#pragma once

#define PIECE 1024         // the entries of a work-group, where each is treated alone
#define PADDED 64          // the channels of a head, filled up to a multiple of 32
#define ROUND 8            // the pages whose scores attention holds at once
#define FAST 16            // the pairs of channels in which a centre turns from slot to slot
#define NIBBLES 1          // whether the cache has 4 bits, not 8
#define FLOAT_TYPE 1       // of a matrix that was kept: 0 float32, 1 bfloat16, 2 float16
#define FLOAT_PANEL 64     // the rows of such a matrix that lie side by side
#define LINK_ARGUMENTS 27  // the most of a launch in a chain
#define VECTORS 4          // the vectors that share one of its weights once that is loaded
