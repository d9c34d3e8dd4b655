package dev.latq.internal.model.decoder;

import dev.latq.internal.model.operations.PageLayout;
import dev.latq.internal.model.weights.WeightSource;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A whole model on its devices, with the pages of all its sequences. Not thread-safe. A failure of
 * a device is a {@link SectionFailure}.
 */
public final class Decoder implements AutoCloseable {
  private final List<Section> sections = new ArrayList<>();
  private final BitSet taken = new BitSet();

  /** The pages that every layer has room for. */
  private int capacity;

  public Decoder(Blueprint blueprint, WeightSource weights, Placement placement) {
    try {
      for (Placement.Share share : placement.shares()) {
        SectionFailure.watch(
            share.device(), () -> sections.add(new Section(blueprint, weights, share)));
      }
      if (blueprint.probedTokens() > 0) {
        int[] tokens = Probe.tokens(blueprint.config().sizes().vocabulary());
        int[] pages = take(PageLayout.pagesFor(tokens.length));
        run(new Pass(List.of(new Pass.Piece(tokens, 0, tokens.length, 0, pages))), true);
        giveBack(pages);
      }
    } catch (RuntimeException | Error e) {
      close();
      throw e;
    }
  }

  /** Takes free pages, and grows the cache if there are too few. A failure takes none. */
  public int[] take(int count) {
    int needed = taken.cardinality() + count;
    if (needed > capacity) {
      try {
        // With room to spare, the copies cost a fixed amount per token.
        resize(needed + needed / 2 + 1);
      } catch (SectionFailure e) {
        if (!e.isLackOfMemory()) {
          throw e;
        }
        resize(needed);
      }
    }
    int[] pages = new int[count];
    for (int i = 0; i < count; i++) {
      pages[i] = taken.nextClearBit(0);
      taken.set(pages[i]);
    }
    return pages;
  }

  private void resize(int pages) {
    for (Section section : sections) {
      SectionFailure.watch(section.device(), () -> section.resizeCache(pages, taken.length()));
    }
    capacity = pages;
  }

  /** The pages go to other sequences, and their memory back to the device once all are free. */
  public void giveBack(int[] pages) {
    Arrays.stream(pages).forEach(taken::clear);
    if (taken.isEmpty()) {
      sections.forEach(Section::freeCache);
      capacity = 0;
    }
  }

  /** Returns the wanted logits, piece by piece. They are valid until the next call. */
  public FloatBuffer run(Pass pass) {
    return run(pass, false);
  }

  private FloatBuffer run(Pass pass, boolean probing) {
    @Nullable ByteBuffer[] left = {null};
    for (Section section : sections) {
      SectionFailure.watch(section.device(), () -> left[0] = section.run(pass, left[0], probing));
    }
    return Objects.requireNonNull(left[0]).asFloatBuffer();
  }

  @Override
  public void close() {
    sections.forEach(Section::close);
  }
}
