package dev.latq.internal.model;

import dev.latq.LatqException;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.model.decoder.Blueprint;
import dev.latq.internal.model.decoder.Decoder;
import dev.latq.internal.model.decoder.Pass;
import dev.latq.internal.model.decoder.Placement;
import dev.latq.internal.model.decoder.SectionFailure;
import dev.latq.internal.model.operations.PageLayout;
import dev.latq.internal.model.weights.WeightSource;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** A loaded model. Passes take turns; after a device fails, it loads again on those that remain. */
public final class ModelRunner implements AutoCloseable {
  private final String name;
  private final Blueprint blueprint;
  private final ModelDevices devices;

  /** Fair, so that a thread that generates does not shut out the others. */
  private final Lock lock = new ReentrantLock(true);

  /** Counts the failures: a cache of an earlier load is gone. */
  private final AtomicInteger load = new AtomicInteger();

  private final BitSet checked = new BitSet();
  private @Nullable Decoder decoder;
  private volatile Placement placement = new Placement(List.of(), 0);
  private volatile boolean closed;

  /**
   * Takes over the devices, and loads the model.
   *
   * @param name for messages
   */
  public ModelRunner(String name, Blueprint blueprint, ModelDevices devices) {
    this.name = Problems.printable(name);
    this.blueprint = blueprint;
    this.devices = devices;
    try {
      loaded();
    } catch (RuntimeException | Error e) {
      devices.close();
      throw e;
    }
  }

  private Decoder loaded() {
    while (decoder == null) {
      try (WeightSource weights = devices.openWeights()) {
        placement = Placement.of(blueprint, weights, devices::device);
        checked.clear();
        check(Math.max(1, blueprint.probedTokens()), 1);
        decoder = new Decoder(blueprint, weights, placement);
      } catch (DeviceMemoryException e) {
        throw noRoom(e);
      } catch (SectionFailure e) {
        if (e.isLackOfMemory()) {
          throw noRoom(e);
        }
        devices.retire(e.device, e.failure);
      }
    }
    return decoder;
  }

  /**
   * Which kernels a product takes depends on its vectors, and each is built only once it is used.
   */
  private void check(int tokens, int wanted) {
    int shape = tokens * (blueprint.wantedRows() + 1) + wanted;
    if (!checked.get(shape)) {
      for (Placement.Share share : placement.shares()) {
        SectionFailure.watch(share.device(), () -> devices.check(blueprint, share, tokens, wanted));
      }
      checked.set(shape);
    }
  }

  private LatqException noRoom(RuntimeException cause) {
    return new LatqException(
        "%s: there is no room for the model: %s. Free some memory, take another device, or quantize to fewer bits."
            .formatted(name, cause.getMessage()),
        cause);
  }

  public Blueprint blueprint() {
    return blueprint;
  }

  public Placement placement() {
    return placement;
  }

  public int vocabulary() {
    return blueprint.config().sizes().vocabulary();
  }

  int load() {
    return load.get();
  }

  public SequenceState newSequence() {
    requireOpen();
    return new SequenceState(this);
  }

  void requireOpen() {
    if (closed) {
      throw new IllegalStateException("the model is closed");
    }
  }

  /** One pass over pending tokens, fewest first. Returns how many it took. */
  public int step(Collection<SequenceState> sequences) {
    lock.lock();
    try {
      requireOpen();
      for (SequenceState sequence : sequences) {
        sequence.requireOpen();
        if (sequence.runner != this) {
          throw new IllegalArgumentException("a sequence belongs to another model");
        }
      }
      while (true) {
        try {
          return pass(sequences);
        } catch (SectionFailure e) {
          recover(e);
        }
      }
    } finally {
      lock.unlock();
    }
  }

  private int pass(Collection<SequenceState> sequences) {
    List<SequenceState> waiting = new ArrayList<>(new LinkedHashSet<>(sequences));
    waiting.removeIf(sequence -> sequence.pending() == 0);
    if (waiting.isEmpty()) {
      return 0;
    }
    waiting.sort(Comparator.comparingInt(SequenceState::pending));
    Decoder model = loaded();
    List<Pass.Piece> pieces = new ArrayList<>();
    int tokens = 0;
    int wanted = 0;
    for (SequenceState sequence : waiting) {
      if (tokens == blueprint.chunk() || wanted == blueprint.wantedRows()) {
        break;
      }
      makeRoom(model, sequence);
      Pass.Piece piece = sequence.next(blueprint.chunk() - tokens, blueprint.wantedRows() - wanted);
      pieces.add(piece);
      tokens += piece.count();
      wanted += piece.wanted();
    }
    check(tokens, wanted);
    FloatBuffer logits = model.run(new Pass(pieces));
    for (int i = 0; i < pieces.size(); i++) {
      waiting.get(i).advance(pieces.get(i), logits);
    }
    return tokens;
  }

  /** For all of its tokens at once, so that a prompt that cannot fit fails before its work. */
  private void makeRoom(Decoder model, SequenceState sequence) {
    if (sequence.load != load()) {
      sequence.load = load();
      sequence.cached = 0;
      sequence.pages = new int[0];
    }
    int held = sequence.pages.length;
    int missing = PageLayout.pagesFor(sequence.length) - held;
    if (missing > 0) {
      int[] more = model.take(missing);
      sequence.pages = Arrays.copyOf(sequence.pages, held + missing);
      System.arraycopy(more, 0, sequence.pages, held, missing);
    }
  }

  private void recover(SectionFailure e) {
    if (e.isLackOfMemory()) {
      throw new LatqException(
          "%s: there is no room for these tokens: %s. Close other sequences, shorten the text, or take a cache of 4 bits."
              .formatted(name, e.getMessage()),
          e);
    }
    unload();
    devices.retire(e.device, e.failure);
  }

  private void unload() {
    load.incrementAndGet();
    Decoder old = decoder;
    decoder = null;
    if (old != null) {
      old.close();
    }
  }

  public void close(SequenceState sequence) {
    lock.lock();
    try {
      if (!sequence.closed && decoder != null && sequence.pageCount() > 0) {
        decoder.giveBack(sequence.pages);
      }
      sequence.closed = true;
    } finally {
      lock.unlock();
    }
  }

  /** Waits for a pass in progress. */
  @Override
  public void close() {
    lock.lock();
    try {
      if (!closed) {
        closed = true;
        try (devices) {
          unload();
        }
      }
    } finally {
      lock.unlock();
    }
  }
}
