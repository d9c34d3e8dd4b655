// E8, doubled: eight integers, all even or all odd, whose sum is a multiple of 4. Java: Gosset.
// An encoder's search fits in 16-bit lanes.

#pragma once
#include "../voronoi/lattice.cl"

INLINE void nearest(const lanes x[8], int unit, lanes y[8]) {
  lanes rest[8], key[8];
  lanes sum = ALL(0), parity = ALL(0), signs = ALL(0);
  lanes farthest = ALL(0), closest = ALL(8 * unit + 7);
  EACH(i) {
    lanes halved = roundTo(x[i], 2 * unit);
    y[i] = halved + halved;
    rest[i] = x[i] - halved * ALL(2 * unit);
    sum += ABS(rest[i]);
    key[i] = ABS(rest[i]) << 3 | ALL(i);
    farthest = MAX(farthest, key[i]);
    closest = MIN(closest, key[i]);
    parity ^= halved;
    signs ^= rest[i];
  }
  lanes mendEven = -(parity & ALL(1)), mendOdd = mendEven ^ MASK(signs < ALL(0));
  lanes oddCost = ALL(4 * unit) - sum + ((closest >> 3) * ALL(2) & mendOdd);
  lanes evenCost = (ALL(unit) - (farthest >> 3)) * ALL(2) & mendEven;
  lanes odd = MASK(oddCost < evenCost);
  // The key of the coordinate to mend; -1 matches none.
  lanes mended = odd ? closest | ~mendOdd : farthest | ~mendEven;
  lanes usualStep = odd & ALL(1), mendedStep = odd ? ALL(-1) : ALL(2);
  EACH(i) {
    lanes step = key[i] == mended ? mendedStep : usualStep;
    y[i] = rest[i] < ALL(0) ? y[i] - step : y[i] + step;
  }
}

// Where the first test passes, the sum is below 8 * unit; elsewhere it may wrap around unseen.
INLINE lanes inside(const lanes x[8], int unit) {
  lanes sum = ALL(0), first = ALL(0), second = ALL(0), least = ALL(2 * unit), signs = ALL(0);
  EACH(i) {
    lanes size = ABS(x[i]);
    sum += size;
    second = MAX(second, MIN(first, size));
    first = MAX(first, size);
    least = MIN(least, size);
    signs ^= x[i];
  }
  sum -= (least + least) & MASK(signs < ALL(0));
  return MASK(first + second < ALL(2 * unit)) & MASK(sum < ALL(4 * unit));
}
