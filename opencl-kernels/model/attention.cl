// The kernels that write and read a cache, as one program.

#include "attend.cl"
#include "write_cache.cl"
