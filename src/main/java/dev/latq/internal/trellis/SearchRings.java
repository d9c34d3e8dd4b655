package dev.latq.internal.trellis;

import dev.latq.internal.device.Cores;
import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.ElementType;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Kernel;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import java.nio.ByteBuffer;
import java.nio.ShortBuffer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Finds the best path of each ring in a run of diagonals, which are whole rings and whole groups.
 * {@link TrellisViterbi} explains the search. The tensors may hold a stack of such bands.
 *
 * @param input shorts: its row p has position firstDiagonal + p of each row of the stack
 * @param codes columns of bytes for the whole stack: the plain bits above the coded bit
 * @param values columns of shorts for the whole stack
 */
public record SearchRings(
    Band band,
    TrellisSearch search,
    int firstDiagonal,
    DeviceTensor input,
    DeviceTensor codes,
    DeviceTensor values)
    implements Operation {
  private static final int RINGS_PER_TASK = 8;

  /** The room for the decisions of the rings in one launch, which also keeps it short on a GPU. */
  private static final int DECISION_BYTES = 1 << 26;

  private static final Map<Integer, Program> BY_STATES = new ConcurrentHashMap<>();

  private int bands() {
    return codes.columns / band.rows();
  }

  @Override
  public void specify(Heap heap) {
    for (int top = 0; top < codes.columns; top += band.rows()) {
      searchBand(heap, top);
    }
  }

  private void searchBand(Heap heap, int top) {
    int rows = band.rows();
    int fold = band.fold();
    int diagonals = input.rows;
    int pitch = input.pitch;
    ShortBuffer in = heap.bytes(input).asShortBuffer();
    ByteBuffer codesOut = heap.bytes(codes);
    ShortBuffer valuesOut = heap.bytes(values).asShortBuffer();
    byte[] labels = band.code().labels();

    int taskDiagonals = RINGS_PER_TASK * fold;
    Cores.parallel(
        (diagonals + taskDiagonals - 1) / taskDiagonals,
        task -> {
          TrellisViterbi viterbi = new TrellisViterbi(search, fold * rows);
          int end = firstDiagonal + Math.min(diagonals, (task + 1) * taskDiagonals);
          for (int first = firstDiagonal + task * taskDiagonals; first < end; first += fold) {
            int ticks = Math.min(fold, end - first) * rows;
            for (int tick = 0; tick < ticks; tick++) {
              int row = tick % rows;
              int position = Band.position(first + tick / rows, row);
              int bits = band.code().bits(row);
              TrellisSearch.Cells cells = search.cells(bits);
              int x = in.get((position - firstDiagonal) * pitch + top + row);
              viterbi.set(tick, bits, position < band.kept() ? cells.of(x) : cells.count());
            }
            int[] windows = viterbi.closedPath(ticks);
            for (int tick = 0; tick < ticks; tick++) {
              int row = tick % rows;
              int position = Band.position(first + tick / rows, row);
              int nearest = viterbi.nearest(tick, labels[windows[tick]] & 255);
              int at = position * codes.columns + top + row;
              codesOut.put(at, (byte) (nearest | (windows[tick] & 1)));
              valuesOut.put(at, (short) (nearest >> 8));
            }
          }
        });
  }

  @Override
  public void launch(Launcher launcher) {
    Program program =
        BY_STATES.computeIfAbsent(
            search.code().states(),
            states ->
                new Program(
                    "trellis/search.cl",
                    Program.macro("MEMORY", search.code().memory())
                        + Program.macro("SEAM", search.seamTicks()),
                    true));
    Kernel kernel = launcher.kernel(program, "search");
    TrellisMisses misses = new TrellisMisses(search, kernel.lanes());
    int ticks = Math.max(band.fold() * band.rows(), 2 * search.seamTicks());
    int ringShorts = Kernel.parts(ticks, 16) * band.code().states();
    int room = (int) Math.min(DECISION_BYTES, launcher.device().maxBufferBytes()) / 2 / ringShorts;
    boolean wide = launcher.form().wide();
    // A wide work-group takes its rings in turn, in the same room.
    int perLaunch =
        wide ? input.rows : Math.min(input.rows, Math.max(1, room / bands()) * band.fold());
    DeviceTensor decisions =
        launcher.temporary(
            ElementType.SHORT,
            launcher.workGroupsFor(bands() * Kernel.parts(perLaunch, band.fold())) * ringShorts);
    for (int done = 0; done < input.rows; done += perLaunch) {
      int count = Math.min(perLaunch, input.rows - done);
      kernel.overWorkGroups(
          launcher.workGroupsFor(bands() * Kernel.parts(count, band.fold())),
          band.shape(),
          bands(),
          firstDiagonal + done,
          count,
          input,
          firstDiagonal,
          input.pitch,
          launcher.table(misses, ElementType.BYTE, misses::bytes, misses::write),
          TrellisOperations.table(launcher, band.code()),
          decisions,
          ringShorts,
          codes,
          values);
      if (!wide) {
        launcher.flush();
      }
    }
  }

  @Override
  public List<Result> results() {
    return List.of(
        new Result("trellis search", "digits", codes.rows(firstDiagonal, input.rows)),
        new Result("trellis search", "values", values.rows(firstDiagonal, input.rows)));
  }
}
