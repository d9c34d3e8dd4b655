package dev.latq.internal.backend.twin;

import dev.latq.internal.backend.Buffer;
import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.Planes;
import dev.latq.internal.backend.Session;
import dev.latq.internal.code.SplitMix;
import dev.latq.internal.lattice.Search;
import dev.latq.internal.lattice.VoronoiCode;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;

/** Feeds the lattice stages what no rotation would: exact ties, and the ends of 16 bits. */
public final class Ties {
  private static final Buffer INPUT = new Buffer("rotated");
  private static final Buffer DIGITS = new Buffer("digits");
  private static final Buffer INDICES = new Buffer("indices");
  private static final Buffer POINTS = new Buffer("points");
  private static final Buffer VALUES = new Buffer("values");

  private Ties() {}

  public static Planes quantize(Session session, Search search, int groups) {
    Planes planes = new Planes(1, groups, search.code().groupSize());
    SplitMix random = new SplitMix(1);
    short[] input = new short[planes.size()];
    for (int i = 0; i < input.length; i++) {
      input[i] = coordinate(search, i % planes.stride(), i / planes.stride(), random);
    }
    session.write(INPUT, 2 * input.length, into -> into.asShortBuffer().put(input));
    session.voronoi().quantize(planes, search, INPUT, DIGITS, INDICES, VALUES);
    return planes;
  }

  /** Also decodes them, and then any digits at all, so that the decoder meets the cell's faces. */
  public static void roundTrip(Session session, Search search, int groups) {
    Planes planes = quantize(session, search, groups);
    VoronoiCode code = search.code();
    short[] meant = new short[planes.size()];
    session.read(VALUES, 2 * meant.length).asShortBuffer().get(meant);
    session.voronoi().decode(planes, code, DIGITS, INDICES, POINTS, VALUES);
    ShortBuffer decoded = session.read(VALUES, 2 * meant.length).asShortBuffer();
    for (int i = 0; i < meant.length; i++) {
      if (i % planes.stride() < groups && decoded.get(i) != meant[i]) {
        throw new DeviceException("group " + i % planes.stride() + " decodes to another point");
      }
    }
    session.write(DIGITS, planes.size(), into -> fill(into, code.q(), new SplitMix(2)));
    session.voronoi().decode(planes, code, DIGITS, INDICES, POINTS, VALUES);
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
