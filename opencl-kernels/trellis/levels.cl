// From the layout's bits to weights, in the way that suits the form. Java: TrellisDecode.
// Each way defines Tables, openTables and decodeStrip, which gives the weights of a panel's rows in
// one strip, from its word `word` on.

#pragma once
#include "layout.cl"

#if LANES == 1
#include "levels_local.cl"
#else
#include "levels_wide.cl"
#endif
