package dev.latq.internal.voronoi;

import dev.latq.internal.code.SplitMix;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.rows.Planes;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;

/** Feeds the search and the decoder what no rotation would: exact ties, and the ends of 16 bits. */
final class Ties {
  private Ties() {}

  static Quantize quantize(Stream stream, Scratch scratch, Search search, int groups) {
    Planes planes = new Planes(1, groups, search.code().groupSize());
    SplitMix random = new SplitMix(1);
    short[] input = new short[planes.size()];
    for (int i = 0; i < input.length; i++) {
      input[i] = coordinate(search, i % planes.stride(), i / planes.stride(), random);
    }
    DeviceTensor rotated = scratch.take(ElementType.SHORT, 1, input.length);
    stream.write(rotated, into -> into.asShortBuffer().put(input));
    Quantize quantize = new Quantize(planes, search, rotated, Quantize.Found.take(scratch, planes));
    stream.add(quantize);
    return quantize;
  }

  /** Also decodes them, and then any digits at all, so that the decoder meets the cell's faces. */
  static void roundTrip(Stream stream, Scratch scratch, Search search, int groups) {
    Quantize quantized = quantize(stream, scratch, search, groups);
    Planes planes = quantized.planes();
    Quantize.Found found = quantized.found();
    VoronoiCode code = search.code();
    short[] meant = new short[found.values().span()];
    stream.read(found.values()).asShortBuffer().get(meant);
    DeviceTensor points = planes.take(scratch, ElementType.SHORT);
    stream.add(new Decode(planes, code, found.digits(), found.indices(), points, found.values()));
    ShortBuffer decoded = stream.read(found.values()).asShortBuffer();
    for (int i = 0; i < meant.length; i++) {
      if (i % planes.stride() < groups && decoded.get(i) != meant[i]) {
        throw new DeviceException("group " + i % planes.stride() + " decodes to another point");
      }
    }
    DeviceTensor anyDigits = scratch.take(ElementType.BYTE, 1, planes.size());
    stream.write(anyDigits, into -> fill(into, code.q(), new SplitMix(2)));
    stream.add(new Decode(planes, code, anyDigits, found.indices(), points, found.values()));
  }

  private static short coordinate(Search search, int group, int c, SplitMix random) {
    VoronoiCode code = search.code();
    int m = code.multiplier(group / 4 % code.multipliers().size());
    int centre = code.shifted() ? code.centre().get(c % code.centre().size()) : 0;
    // In lattice units of 1/256: whole and half points, near the origin or all over the cell.
    int reach = group % 4 == 0 ? 2 : code.q() * code.geometry().period() / 2;
    long tie = (random.below(2 * reach + 1) - reach) * 128L - centre;
    long value =
        switch (group % 4) {
          case 2 -> (random.below(3) - 1L) * Short.MAX_VALUE;
          case 3 -> (short) random.next();
          default -> ((tie * m) << search.inputBits()) >> VoronoiCode.CENTRE_BITS;
        };
    return (short) Math.max(-Short.MAX_VALUE, Math.min(Short.MAX_VALUE, value));
  }

  private static void fill(ByteBuffer digits, int q, SplitMix random) {
    while (digits.hasRemaining()) {
      digits.put((byte) random.below(q));
    }
  }
}
