// What the host defines for the kernels of this folder, with examples. See common/host.cl.

#pragma once

#define COLUMN_VECTORS 1  // encode.cl: vectors of columns per work-item of sumColumns
#define DEPTH 16          // feedback.cl: coordinates per group
#define FEEDBACK_BITS 12  // feedback.cl: fraction bits of the weights
#define SCAN_WORDS 65536  // scan.cl: words per work-group
