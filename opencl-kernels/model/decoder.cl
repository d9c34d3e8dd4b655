// The kernels between a model's products, other than attention, as one program.

#include "entries.cl"
#include "feed.cl"
#include "residual.cl"
