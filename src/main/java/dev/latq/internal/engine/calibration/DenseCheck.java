package dev.latq.internal.engine.calibration;

import dev.latq.internal.dense.Combine;
import dev.latq.internal.dense.DenseProduct;
import dev.latq.internal.dense.Lines;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.device.Stream;
import dev.latq.internal.engine.check.Check;
import dev.latq.internal.matrix.FloatType;
import java.util.Random;

/** Runs every path of the kernels for float matrices on seeded numbers, for a twin to compare. */
public record DenseCheck() implements Check {
  private static final float[] AWKWARD = {
    0f, -0f, Float.MIN_VALUE, 0x1p-40f, -0x1.fffffep-41f, 3e-9f, 1e30f, Float.NaN
  };

  @Override
  public String key() {
    return description();
  }

  @Override
  public String description() {
    return "sums and products of float matrices";
  }

  @Override
  public void run(Device twin) {
    Random random = new Random(1);
    try (Stream stream = twin.open();
        Scratch scratch = stream.scratch()) {
      Samples samples = new Samples(stream, scratch, random);
      samples.product(FloatType.F32, true, true, DenseProduct.Mode.SUBTRACT, 67, 9, 19);
      samples.product(FloatType.BF16, false, false, DenseProduct.Mode.ADD, 9, 70, 19);
      samples.product(FloatType.F16, false, true, DenseProduct.Mode.SET, 2, 3, 530);
      DeviceTensor sums = samples.view(FloatType.F32, 2, 1030);
      Lines halves = new Lines(samples.view(FloatType.BF16, 2, 1030), FloatType.BF16, false);
      stream.add(new Combine(0.3f, halves, -0.7f, sums, sums));
      stream.finish();
    }
  }

  private record Samples(Stream stream, Scratch scratch, Random random) {
    void product(
        FloatType type,
        boolean leftColumns,
        boolean rightColumns,
        DenseProduct.Mode mode,
        int rows,
        int columns,
        int depth) {
      stream.add(
          new DenseProduct(
              lines(FloatType.F32, leftColumns, rows, depth),
              lines(type, rightColumns, columns, depth),
              mode == DenseProduct.Mode.ADD ? null : view(FloatType.F32, 1, depth),
              mode,
              view(FloatType.F32, rows, columns)));
    }

    Lines lines(FloatType type, boolean columns, int count, int depth) {
      return new Lines(view(type, columns ? depth : count, columns ? count : depth), type, columns);
    }

    /** It has an offset and gaps. Awkward floats lie in one corner, lest they drown all sums. */
    DeviceTensor view(FloatType type, int rows, int columns) {
      DeviceTensor whole = scratch.take(Lines.elementType(type), rows, columns + 3);
      stream.write(
          whole,
          into -> {
            for (int i = 0; i < whole.span(); i++) {
              if (type != FloatType.F32) {
                // Any bits but the exponent's highest, so that all are finite.
                into.putShort((short) (random.nextInt() & 0xbfff));
              } else {
                boolean awkward = rows > 2 && i >= 1 && i <= AWKWARD.length;
                into.putFloat(awkward ? AWKWARD[i - 1] : (float) random.nextGaussian());
              }
            }
          });
      return whole.columns(1, columns);
    }
  }
}
