package dev.latq.internal.voronoi;

import java.util.concurrent.ConcurrentHashMap;

/**
 * Packs base-q digits: {@code wordDigits} of them, least significant first, form a word of {@code
 * wordBits}, and words follow each other in a little-endian bit stream.
 */
public record Radix(int q, int wordDigits, int wordBits) {
  /** A word and the up to 7 bits before it in its byte fit in a positive long. */
  private static final int MAX_WORD_BITS = 56;

  private static final ConcurrentHashMap<Integer, Radix> KNOWN = new ConcurrentHashMap<>();

  /** The word with the fewest bits per digit, and of those the longest. */
  public static Radix of(int q) {
    return KNOWN.computeIfAbsent(q, Radix::densest);
  }

  private static Radix densest(int q) {
    Radix best = new Radix(q, 1, bits(q, 1));
    for (int digits = 2; bits(q, digits) <= MAX_WORD_BITS; digits++) {
      if (bits(q, digits) * best.wordDigits <= best.wordBits * digits) {
        best = new Radix(q, digits, bits(q, digits));
      }
    }
    return best;
  }

  private static int bits(int q, int digits) {
    long largest = 0;
    for (int i = 0; i < digits; i++) {
      largest = largest * q + (q - 1);
    }
    return 64 - Long.numberOfLeadingZeros(largest);
  }

  public double bitsPerDigit() {
    return (double) wordBits / wordDigits;
  }

  /** The bytes that {@code count} digits take; a short last word takes only the bits it needs. */
  public int bytes(int count) {
    return (count / wordDigits * wordBits + bits(q, count % wordDigits) + 7) / 8;
  }

  /** Packs all of {@code digits} into all of {@code packed}. */
  public void pack(byte[] digits, byte[] packed) {
    long pending = 0;
    int pendingBits = 0;
    int out = 0;
    for (int first = 0; first < digits.length; first += wordDigits) {
      long word = 0;
      for (int i = Math.min(first + wordDigits, digits.length) - 1; i >= first; i--) {
        word = word * q + (digits[i] & 0xff);
      }
      pending |= word << pendingBits;
      for (pendingBits += wordBits; pendingBits >= 8 && out < packed.length; pendingBits -= 8) {
        packed[out++] = (byte) pending;
        pending >>>= 8;
      }
    }
    if (out < packed.length) {
      packed[out] = (byte) pending;
    }
  }

  /** Fills all of {@code digits} from {@code packed}. */
  public void unpack(byte[] packed, byte[] digits) {
    unpack(packed, packed.length, digits, digits.length);
  }

  /** The same for the starts of both. */
  public void unpack(byte[] packed, int bytes, byte[] digits, int count) {
    int shift = Integer.bitCount(q) == 1 ? Integer.numberOfTrailingZeros(q) : 0;
    long pending = 0;
    int pendingBits = 0;
    int in = 0;
    for (int first = 0; first < count; first += wordDigits) {
      for (; pendingBits < wordBits; pendingBits += 8) {
        pending |= (in < bytes ? packed[in++] & 0xffL : 0) << pendingBits;
      }
      long word = pending & ((1L << wordBits) - 1);
      pending >>>= wordBits;
      pendingBits -= wordBits;
      for (int i = first; i < Math.min(first + wordDigits, count); i++) {
        long rest = shift == 0 ? word / q : word >> shift;
        digits[i] = (byte) (word - rest * q);
        word = rest;
      }
    }
  }
}
