// Shows the host what a vendor's dot product computes, before any real kernel relies on it.

#include "../common/dot.cl"

KERNEL probeDot(global uint *words, int count) {
  int i = get_global_id(0);
  if (i < count) words[3 * i] = dotBytes(words[3 * i], words[3 * i + 1], words[3 * i + 2]);
}
