package dev.latq.internal.device.opencl;

import dev.latq.internal.code.SplitMix;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Program;
import java.nio.IntBuffer;
import java.util.Arrays;

/** Small programs that find out what a device's compiler can do. */
public final class Probes {
  private static final int CASES = 256;

  /** What {@link #vectorBits} gives for a compiler that cannot build the wide form at all. */
  public static final int NOT_CLANG = -1;

  private Probes() {}

  /** The widest x86 vectors that the compiler targets: 0, 256 or 512; or {@link #NOT_CLANG}. */
  public static int vectorBits(OpenClDevice device) {
    try (OpenClStream stream = new OpenClStream(device);
        DeviceTensor found = device.tensor(ElementType.INT, 1, 2)) {
      stream.kernel(Program.of("probes/target.cl"), "probeTarget").overWorkGroups(1, found);
      IntBuffer answer = stream.read(found).asIntBuffer();
      return answer.get(0) == 1 ? answer.get(1) : NOT_CLANG;
    }
  }

  /** Throws unless the dot instruction of the device's dialect builds, and agrees with Java. */
  public static void requireDot(OpenClDevice device) {
    SplitMix random = new SplitMix(1);
    int[] words = new int[3 * CASES];
    Arrays.setAll(words, i -> (int) random.next());
    // Sums that wrap around, which a saturating instruction would get wrong.
    int[] extremes = {Integer.MAX_VALUE, -1, 0x7f7f7f7f, Integer.MIN_VALUE, 0, 0x7f7f7f7f};
    System.arraycopy(extremes, 0, words, 0, extremes.length);
    try (OpenClStream stream = new OpenClStream(device);
        DeviceTensor tensor = device.tensor(ElementType.INT, 1, words.length)) {
      stream.write(tensor, into -> into.asIntBuffer().put(words));
      stream.kernel(Program.of("probes/dot.cl"), "probeDot").overWorkItems(CASES, tensor, CASES);
      IntBuffer found = stream.read(tensor).asIntBuffer();
      for (int i = 0; i < words.length; i += 3) {
        int sum = words[i];
        for (int shift = 0; shift < 32; shift += 8) {
          sum += ((words[i + 1] >> shift & 255) - 128) * (byte) (words[i + 2] >> shift);
        }
        if (found.get(i) != sum) {
          throw new DeviceException("the dot instruction gives wrong sums");
        }
      }
    }
  }
}
