package dev.latq.internal.trellis;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import java.nio.ByteBuffer;
import java.util.List;

/** Takes the codes of {@link SearchRings} to the bytes of a file. */
record PackBand(Band band, DeviceTensor codes, DeviceTensor packed) implements Operation {
  @Override
  public void specify(Heap heap) {
    ByteBuffer in = heap.bytes(codes);
    ByteBuffer out = heap.bytes(packed);
    Cores.parallel(
        band.rows(),
        row -> {
          int plainBits = band.code().bits(row) - 1;
          int start = (int) band.rowStart(row);
          byte[] bytes = new byte[(int) band.rowStart(row + 1) - start];
          for (int p = 0; p < band.width(); p++) {
            int code = in.get(p * band.rows() + row);
            setBits(bytes, p, code & 1);
            setBits(bytes, band.width() + p * plainBits, code >> 1);
          }
          out.put(start, bytes);
        });
  }

  private static void setBits(byte[] bytes, int firstBit, int value) {
    for (int rest = value << (firstBit % 8), at = firstBit / 8; rest != 0; rest >>= 8, at++) {
      bytes[at] |= (byte) rest;
    }
  }

  @Override
  public void launch(Launcher launcher) {
    Kernel kernel = launcher.kernel(TrellisOperations.PACK, "packBand");
    kernel.overWorkItems(
        Kernel.parts(band.rows(), kernel.lanes()) * Kernel.parts(band.width(), 64),
        band.shape(),
        codes,
        packed);
  }

  @Override
  public List<Result> results() {
    return List.of(new Result("trellis pack", "packed digits", packed));
  }
}
