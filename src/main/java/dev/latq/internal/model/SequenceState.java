package dev.latq.internal.model;

import dev.latq.internal.model.decoder.Pass;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;

/**
 * A sequence's tokens, and how far its cache has come. Only passes and closing touch the device, so
 * nothing else waits for another thread's pass. One thread at a time.
 */
public final class SequenceState {
  final ModelRunner runner;
  int[] tokens = new int[16];
  int length;

  /** The leading tokens that are in the cache, on these pages, of this load of the model. */
  int cached;

  int[] pages = {};
  int load;

  /** The last pass's logits, for the positions from {@link #firstRow} to before {@link #endRow}. */
  float[] rows = {};

  int firstRow;
  int endRow;

  /** Passes give the logits of every position from this one on, and always those of the last. */
  int wantedFrom = Integer.MAX_VALUE;

  boolean closed;

  /** Takes the logits that follow a position. */
  public interface Receiver {
    void accept(int position, float[] logits);
  }

  SequenceState(ModelRunner runner) {
    this.runner = runner;
  }

  public void requireOpen() {
    runner.requireOpen();
    if (closed) {
      throw new IllegalStateException("the sequence is closed");
    }
  }

  public int length() {
    return length;
  }

  /** The tokens, in an array that may be longer and must not be changed. */
  public int[] tokens() {
    return tokens;
  }

  public int cached() {
    return load == runner.load() ? cached : 0;
  }

  public int pending() {
    return endRow == length ? 0 : length - cached();
  }

  public int pageCount() {
    return load == runner.load() ? pages.length : 0;
  }

  public void append(int[] more, int from) {
    int count = more.length - from;
    if (length + count > tokens.length) {
      tokens = Arrays.copyOf(tokens, 2 * (length + count));
    }
    System.arraycopy(more, from, tokens, length, count);
    length += count;
  }

  /** The logits after the new last token are gone, so that token needs a pass again. */
  public void truncate(int newLength) {
    if (newLength < length) {
      length = newLength;
      cached = Math.max(0, Math.min(cached, length - 1));
      firstRow = 0;
      endRow = 0;
    }
  }

  /** Runs passes until none is pending. The array must not be changed. */
  public float[] logits() {
    if (length == 0) {
      throw new IllegalStateException("an empty sequence has no logits; append a token first");
    }
    while (pending() > 0) {
      runner.step(List.of(this));
    }
    int vocabulary = runner.vocabulary();
    if (rows.length > vocabulary) {
      int last = (endRow - 1 - firstRow) * vocabulary;
      rows = Arrays.copyOfRange(rows, last, last + vocabulary);
      firstRow = endRow - 1;
    }
    return rows;
  }

  /** Hands over the logits of the pending positions from one on, each once and in order. */
  public void evaluate(int from, Receiver receiver) {
    float[] row = new float[runner.vocabulary()];
    try {
      for (int position = from, end = length; position < end; position++) {
        wantedFrom = position;
        while (endRow <= position) {
          runner.step(List.of(this));
        }
        System.arraycopy(rows, (position - firstRow) * row.length, row, 0, row.length);
        receiver.accept(position, row);
        if (length != end || endRow <= position) {
          throw new IllegalStateException("the sequence was changed while it gave its logits");
        }
      }
    } finally {
      wantedFrom = Integer.MAX_VALUE;
    }
  }

  /** The next tokens for a pass: at most these many, and at most these many with logits. */
  Pass.Piece next(int mostTokens, int mostWanted) {
    int firstWanted = Math.max(cached, Math.min(wantedFrom, length - 1));
    int end = Math.min(length, Math.min(cached + mostTokens, firstWanted + mostWanted));
    return new Pass.Piece(tokens, cached, end - cached, Math.max(0, end - firstWanted), pages);
  }

  /** Takes its rows from the buffer's position on. */
  void advance(Pass.Piece piece, FloatBuffer logits) {
    int count = piece.wanted() * runner.vocabulary();
    if (rows.length < count) {
      rows = new float[count];
    }
    logits.get(rows, 0, count);
    cached += piece.count();
    if (count > 0) {
      firstRow = cached - piece.wanted();
      endRow = cached;
    }
  }
}
