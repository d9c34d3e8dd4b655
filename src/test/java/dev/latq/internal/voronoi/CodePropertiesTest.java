package dev.latq.internal.voronoi;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latq.Lattice;
import dev.latq.Scheme;
import dev.latq.internal.Families;
import dev.latq.internal.code.CodeChoice;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.rows.Planes;
import java.math.BigInteger;
import java.util.Random;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.DoubleRange;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Scale;

class CodePropertiesTest {

  @Provide
  Arbitrary<Lattice> lattices() {
    return Arbitraries.of(Lattice.class).filter(lattice -> lattice != Lattice.TRELLIS);
  }

  @Property(seed = "1", tries = 1000)
  void packingIsTheDocumentedNumberAndUnpacks(
      @ForAll @IntRange(min = 2, max = 256) int q,
      @ForAll @IntRange(max = 300) int count,
      @ForAll long seed) {
    Radix radix = Radix.of(q);
    Random random = new Random(seed);
    byte[] digits = new byte[count];
    BigInteger stream = BigInteger.ZERO;
    for (int i = 0; i < count; i++) {
      int digit = seed % 3 == 0 ? q - 1 : random.nextInt(q);
      digits[i] = (byte) digit;
      BigInteger worth =
          BigInteger.valueOf(q)
              .pow(i % radix.wordDigits())
              .shiftLeft(i / radix.wordDigits() * radix.wordBits());
      stream = stream.add(worth.multiply(BigInteger.valueOf(digit)));
    }
    byte[] packed = new byte[radix.bytes(count)];
    radix.pack(digits, packed);
    assertThat(stream.bitLength()).isLessThanOrEqualTo(8 * packed.length);
    for (int i = 0; i < packed.length; i++) {
      assertThat(packed[i]).isEqualTo(stream.shiftRight(8 * i).byteValue());
    }
    byte[] unpacked = new byte[count];
    radix.unpack(packed, unpacked);
    assertThat(unpacked).isEqualTo(digits);
  }

  /** No input, however large, may wrap around to another point of its coset. */
  @Property(seed = "2", tries = 600)
  void everyInputDecodesToTheValuesThatTheEncoderMeant(
      @ForAll("lattices") Lattice lattice,
      @ForAll @IntRange(min = 2, max = 256) int q,
      @ForAll boolean firstFit,
      @ForAll boolean dither,
      @ForAll @IntRange(min = 1, max = 32767) int size,
      @ForAll long seed) {
    Scheme scheme = Scheme.bits(4).withLattice(lattice).withQ(q).withFirstFit(firstFit);
    Search search = (Search) Families.choose(dither ? scheme.withDither(seed) : scheme).tuning();
    Planes planes = new Planes(1, lattice == Lattice.LEECH ? 3 : 40, search.code().groupSize());
    Random random = new Random(seed);
    try (Stream stream = JavaDevice.reference().open();
        Scratch scratch = stream.scratch()) {
      DeviceTensor input = scratch.take(ElementType.SHORT, 1, planes.size());
      Quantize.Found found = Quantize.Found.take(scratch, planes);
      stream.write(
          input,
          into ->
              random.ints(planes.size(), -size, size + 1).forEach(x -> into.putShort((short) x)));
      stream.add(new Quantize(planes, search, input, found));
      short[] meant = values(stream, found.values());
      stream.add(
          new Decode(
              planes,
              search.code(),
              found.digits(),
              found.indices(),
              planes.take(scratch, ElementType.SHORT),
              found.values()));
      assertThat(values(stream, found.values())).isEqualTo(meant);
      for (short value : meant) {
        assertThat(Math.abs(value)).isLessThanOrEqualTo(search.code().limit());
      }
    }
  }

  private static short[] values(Stream stream, DeviceTensor tensor) {
    short[] values = new short[tensor.span()];
    stream.read(tensor).asShortBuffer().get(values);
    return values;
  }

  @Property(seed = "3", tries = 2000)
  void bitsAreACeilingThatIsNearlyReached(
      @ForAll @DoubleRange(min = 1.75, max = 8) @Scale(3) double bits) {
    CodeChoice choice = Families.choose(Scheme.bits(bits));
    assertThat(choice.share()).isEqualTo(1);
    assertThat(choice.rate()).isBetween(bits - 0.3, bits);
    // Row and column scales add 0.08 dB at 4096 x 4096.
    assertThat(10 * Math.log10(choice.oneSidedError() * Math.pow(4, choice.rate())))
        .isLessThan(2.5);
  }

  @Property(seed = "4", tries = 300)
  void everyLatticeKeepsTheCeiling(
      @ForAll("lattices") Lattice lattice, @ForAll @DoubleRange(min = 0.25, max = 8) double bits) {
    assertThat(Families.choose(Scheme.bits(bits).withLattice(lattice)).rate())
        .isBetween(bits - 0.6, bits + 1e-12);
  }
}
