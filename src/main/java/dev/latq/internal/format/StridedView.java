package dev.latq.internal.format;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * Elements at any strides, seen in C order: Fortran arrays, PyTorch's views and transposes.
 *
 * <p>A request is cut into boxes, and a box is halved along its widest stride until it fits in a
 * window. The window is filled by one read, or by one for each slice where they lie far apart.
 */
public final class StridedView extends ElementSource {
  private static final int WINDOW_BYTES = 1 << 18;

  /** Slices are set apart by this, or those of a power-of-two size would share a cache set. */
  private static final int CACHE_LINE_BYTES = 64;

  /** Reading through a gap of this size costs about as much as another system call. */
  private static final int GAP_BYTES = 4096;

  private final ByteSource stored;
  private final long[] sizes;
  private final long[] storedSteps;

  /** How many elements of the view lie between neighbours along each axis. */
  private final long[] viewSteps;

  private StridedView(ByteSource stored, int elementBytes, long[] sizes, long[] storedSteps) {
    super(elementBytes, 1 << 24);
    this.stored = stored;
    this.sizes = sizes;
    this.storedSteps = storedSteps;
    viewSteps = new long[sizes.length];
    long step = 1;
    for (int axis = sizes.length - 1; axis >= 0; axis--) {
      viewSteps[axis] = step;
      step *= sizes[axis];
    }
  }

  /** The view, or {@code stored} itself where it is in C order already. Strides are in elements. */
  public static ByteSource of(ByteSource stored, int elementBytes, long[] sizes, long[] strides) {
    StridedView view = new StridedView(stored, elementBytes, sizes, strides);
    for (int axis = 0; axis < sizes.length; axis++) {
      if (sizes[axis] > 1 && strides[axis] != view.viewSteps[axis]) {
        return view;
      }
    }
    return stored;
  }

  @Override
  protected void fill(long first, int count, ByteBuffer piece) {
    Gather gather = new Gather(piece);
    for (int done = 0; done < count; ) {
      long at = first + done;
      int axis = 0;
      while (at % viewSteps[axis] != 0 || viewSteps[axis] > count - done) {
        axis++;
      }
      long[] box = sizes.clone();
      Arrays.fill(box, 0, axis, 1);
      box[axis] = Math.min(sizes[axis] - index(at, axis), (count - done) / viewSteps[axis]);
      long start = 0;
      for (int outer = 0; outer <= axis; outer++) {
        start += index(at, outer) * storedSteps[outer];
      }
      gather.box(box, start, done);
      done += (int) (box[axis] * viewSteps[axis]);
    }
  }

  private long index(long element, int axis) {
    return element / viewSteps[axis] % sizes[axis];
  }

  private final class Gather {
    private final ByteBuffer piece;
    private final long[] windowSteps = new long[sizes.length];
    private ByteBuffer window = ByteBuffer.allocate(0);

    Gather(ByteBuffer piece) {
      this.piece = piece;
    }

    void box(long[] box, long from, int to) {
      int widest = 0;
      int longest = 0;
      long span = 1;
      long elements = 1;
      for (int axis = 0; axis < box.length; axis++) {
        span += (box[axis] - 1) * storedSteps[axis];
        elements *= box[axis];
        if (box[axis] > 1 && (box[widest] == 1 || storedSteps[axis] > storedSteps[widest])) {
          widest = axis;
        }
        if (box[axis] > box[longest]) {
          longest = axis;
        }
      }
      long slices = box[widest];
      long step = slices == 1 ? 0 : storedSteps[widest];
      long sliceSpan = span - (slices - 1) * step;
      boolean apart = (step - sliceSpan) * elementBytes > GAP_BYTES;
      long windowStep = apart ? sliceSpan + CACHE_LINE_BYTES / elementBytes : step;
      long windowBytes = ((slices - 1) * windowStep + sliceSpan) * elementBytes;
      if (windowBytes > WINDOW_BYTES || (apart && sliceSpan > elements / slices)) {
        long half = slices / 2;
        box[widest] = half;
        box(box, from, to);
        box[widest] = slices - half;
        box(box, from + half * step, to + (int) (half * viewSteps[widest]));
        box[widest] = slices;
        return;
      }
      if (window.capacity() < windowBytes) {
        window = ByteBuffer.allocate((int) windowBytes).order(ByteOrder.LITTLE_ENDIAN);
      }
      int readBytes = (int) (apart ? sliceSpan : span) * elementBytes;
      for (long slice = 0; slice < (apart ? slices : 1); slice++) {
        int at = (int) (slice * windowStep) * elementBytes;
        stored.read((from + slice * step) * elementBytes, window.slice(at, readBytes));
      }
      System.arraycopy(storedSteps, 0, windowSteps, 0, box.length);
      windowSteps[widest] = windowStep;
      // Writes that follow each other matter more than reads, which stay in the cached window.
      scatter(box, box[box.length - 1] >= 8 ? box.length - 1 : longest, 0, 0, to);
    }

    private void scatter(long[] box, int innermost, int axis, int from, int to) {
      if (axis == box.length) {
        copy(
            (int) box[innermost],
            from,
            (int) windowSteps[innermost],
            to,
            (int) viewSteps[innermost]);
        return;
      }
      for (long i = 0; i < (axis == innermost ? 1 : box[axis]); i++) {
        int nextFrom = from + (int) (i * windowSteps[axis]);
        scatter(box, innermost, axis + 1, nextFrom, to + (int) (i * viewSteps[axis]));
      }
    }

    private void copy(int count, int from, int fromStep, int to, int toStep) {
      int size = elementBytes;
      for (int i = 0; i < count; i++) {
        int source = (from + i * fromStep) * size;
        int target = (to + i * toStep) * size;
        switch (size) {
          case 1 -> piece.put(target, window.get(source));
          case 2 -> piece.putShort(target, window.getShort(source));
          case 4 -> piece.putInt(target, window.getInt(source));
          default -> piece.putLong(target, window.getLong(source));
        }
      }
    }
  }
}
