package dev.latq.internal.rows;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Program;
import dev.latq.internal.matrix.Rotation;

/** What the launches on whole rows share. */
public final class RowKernels {
  private static final Program ENCODE_STANDARD = encoding(KernelForm.STANDARD);
  private static final Program ENCODE_WIDE = encoding(KernelForm.PORTABLE);
  static final Program DECODE = Program.of("rows/decode.cl");

  private RowKernels() {}

  private static Program encoding(KernelForm form) {
    return Program.of("rows/encode.cl", Program.macro("COLUMN_VECTORS", columnVectors(form)));
  }

  /** A CPU wants a few cache lines of each row. */
  static int columnVectors(KernelForm form) {
    return form.wide() ? 8 : 1;
  }

  static Kernel encoder(Launcher launcher, String name) {
    return launcher.kernel(launcher.form().wide() ? ENCODE_WIDE : ENCODE_STANDARD, name);
  }

  /** Rows of ints that live only as long as an operation. */
  public static DeviceTensor work(Launcher launcher, int rows, int columns) {
    return launcher.temporary(ElementType.INT, rows * FloatRows.pitch(columns));
  }

  /** The rows that a shuffle moves the work to; the same ones, if there is no shuffle. */
  public static DeviceTensor spare(
      Launcher launcher, DeviceTensor work, int rows, Rotation rotation) {
    return rotation.shuffled() ? work(launcher, rows, rotation.columns) : work;
  }

  /** The arguments of rotationOf in rows/rotate.cl. */
  public static Object[] tables(Launcher launcher, Rotation rotation) {
    return new Object[] {
      launcher.table(rotation.signs),
      launcher.table(rotation.shuffle),
      new int[] {rotation.columns, rotation.size, rotation.norm()}
    };
  }
}
