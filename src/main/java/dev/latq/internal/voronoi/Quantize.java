package dev.latq.internal.voronoi;

import dev.latq.Lattice;
import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Scratch;
import dev.latq.internal.rows.Elements;
import dev.latq.internal.rows.Planes;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.Arrays;
import java.util.List;

/** Finds the codewords of planes of shorts. {@link QuantizeLanes} explains the search. */
public record Quantize(Planes planes, Search search, DeviceTensor input, Found found)
    implements Operation {
  /** Planes of byte digits, one of byte indices, and planes of the decoded shorts. */
  public record Found(DeviceTensor digits, DeviceTensor indices, DeviceTensor values) {
    public static Found take(Scratch scratch, Planes planes) {
      return new Found(
          planes.take(scratch, ElementType.BYTE),
          planes.indices().take(scratch, ElementType.BYTE),
          planes.take(scratch, ElementType.SHORT));
    }

    List<Result> results(String stage) {
      return List.of(
          new Result(stage, "indices", indices),
          new Result(stage, "values", values),
          new Result(stage, "digits", digits));
    }
  }

  /** Groups per parallel task in Java. */
  private static final int LANES = 1024;

  /**
   * A Leech weight is twenty times the work of E8's, so a small GPU gets a sixteenth of a chunk at
   * a time. A larger one gets more, or it would stand half empty.
   */
  private static final int LEECH_WEIGHTS_PER_UNIT = 1 << 13;

  private static final int FEWEST_UNITS = 16;

  @Override
  public void specify(Heap heap) {
    ShortBuffer in = heap.bytes(input).asShortBuffer();
    ByteBuffer digitsOut = heap.bytes(found.digits);
    ByteBuffer indicesOut = heap.bytes(found.indices);
    ShortBuffer valuesOut = heap.bytes(found.values).asShortBuffer();
    VoronoiCode code = search.code();
    int dimension = code.geometry().dimension();
    inRuns(
        planes,
        (first, lanes) -> {
          int[][][] x = new int[code.groupBlocks()][dimension][];
          for (int c = 0; c < planes.depth(); c++) {
            x[c / dimension][c % dimension] = Elements.get(in, c * planes.stride() + first, lanes);
          }
          QuantizeLanes coded = new QuantizeLanes(search, x);
          Elements.put(indicesOut, first, coded.indices);
          int[] multipliers = Arrays.stream(coded.indices).map(code::multiplier).toArray();
          for (int block = 0; block < x.length; block++) {
            int[][] y = coded.points[block];
            int at = block * dimension * planes.stride() + first;
            for (int i = 0; i < dimension; i++) {
              valuesOut.put(at + i * planes.stride(), Cosets.values(code, i, y[i], multipliers));
            }
            Cosets.toDigits(code, y);
            for (int i = 0; i < dimension; i++) {
              Elements.put(digitsOut, at + i * planes.stride(), y[i]);
            }
          }
        });
  }

  interface GroupRun {
    void of(int firstGroup, int lanes);
  }

  static void inRuns(Planes planes, GroupRun run) {
    Cores.parallel(
        (planes.count() + LANES - 1) / LANES,
        i -> run.of(i * LANES, Math.min(LANES, planes.count() - i * LANES)));
  }

  @Override
  public void launch(Launcher launcher) {
    Kernel kernel = launcher.kernel(VoronoiPrograms.quantizing(search), "quantize");
    int perWorkGroup = kernel.lanes() * kernel.workGroupSize();
    int all = Kernel.parts(planes.count(), perWorkGroup);
    int run = Kernel.parts(groupsPerLaunch(launcher), perWorkGroup);
    for (int first = 0; first < all; first += run) {
      if (first > 0) {
        launcher.flush();
      }
      kernel.launch(
          first,
          Math.min(run, all - first),
          input,
          planes.count(),
          planes.stride(),
          VoronoiPrograms.table(launcher, search),
          found.digits,
          found.indices,
          found.values);
    }
  }

  /** A CPU has no watchdog. */
  private int groupsPerLaunch(Launcher launcher) {
    return launcher.form().wide() || search.code().lattice() != Lattice.LEECH
        ? planes.count()
        : LEECH_WEIGHTS_PER_UNIT * Math.max(FEWEST_UNITS, launcher.computeUnits()) / planes.depth();
  }

  @Override
  public List<Result> results() {
    return found.results("quantize");
  }
}
