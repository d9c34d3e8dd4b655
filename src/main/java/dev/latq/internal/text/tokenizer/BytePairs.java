package dev.latq.internal.text.tokenizer;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.text.JsonObject;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/** Byte-pair encoding of one word: the pair of the lowest rank merges first, leftmost on a tie. */
final class BytePairs {
  private static final int ABSENT = -1;

  private final Map<String, Integer> vocabulary;
  private final Merges merges;
  private final Set<Integer> special;
  private final int[] byteTokens = new int[256];
  private final int unknown;
  private final boolean fuseUnknown;
  private final boolean wholeWordsFirst;

  /** No merge gives a {@code special} token, or a message could spell one after all. */
  BytePairs(
      JsonObject model, Map<String, Integer> vocabulary, Merges merges, Set<Integer> special) {
    this.vocabulary = vocabulary;
    this.merges = merges;
    this.special = special;
    if (model.number("dropout", 0) != 0) {
      throw model.unsupported("the BPE setting 'dropout'");
    }
    fuseUnknown = model.flag("fuse_unk", false);
    wholeWordsFirst = model.flag("ignore_merges", false);
    unknown = model.has("unk_token") ? id(model.string("unk_token")) : ABSENT;
    boolean fallback = model.flag("byte_fallback", false);
    HexFormat hex = HexFormat.of().withUpperCase();
    Arrays.setAll(byteTokens, b -> fallback ? id("<0x" + hex.toHexDigits((byte) b) + ">") : ABSENT);
  }

  void encode(String word, IntConsumer out) {
    int whole = wholeWordsFirst ? id(word) : ABSENT;
    if (whole != ABSENT && !special.contains(whole)) {
      out.accept(whole);
    } else {
      merge(letters(word), out);
    }
  }

  private int id(String token) {
    return vocabulary.getOrDefault(token, ABSENT);
  }

  private int[] letters(String word) {
    IntStream.Builder tokens = IntStream.builder();
    boolean afterUnknown = false;
    for (int at = 0, end; at < word.length(); at = end) {
      end = at + Character.charCount(word.codePointAt(at));
      String letter = word.substring(at, end);
      int id = id(letter);
      boolean known = id != ABSENT;
      if (known) {
        tokens.add(id);
      } else {
        known = addBytes(letter, tokens);
      }
      if (!known && unknown != ABSENT && !(afterUnknown && fuseUnknown)) {
        tokens.add(unknown);
      }
      afterUnknown = !known;
    }
    return tokens.build().toArray();
  }

  private boolean addBytes(String letter, IntConsumer tokens) {
    byte[] bytes = letter.getBytes(UTF_8);
    for (byte b : bytes) {
      if (byteTokens[b & 0xff] == ABSENT) {
        return false;
      }
    }
    for (byte b : bytes) {
      tokens.accept(byteTokens[b & 0xff]);
    }
    return true;
  }

  /** A linked list and a queue of pairs, so that a merge never rescans the word. */
  private void merge(int[] tokens, IntConsumer out) {
    int count = tokens.length;
    int[] next = new int[count];
    int[] previous = new int[count];
    PriorityQueue<Long> queue = new PriorityQueue<>();
    for (int i = 0; i < count; i++) {
      next[i] = i + 1;
      previous[i] = i - 1;
      offer(queue, tokens, i, i + 1);
    }
    while (!queue.isEmpty()) {
      long entry = queue.remove();
      int left = (int) entry;
      int right = next[left];
      long merge = find(tokens, left, right);
      // An entry is stale if either token has merged since.
      if (merge != Merges.NONE && merge >> 32 == entry >> 32) {
        tokens[left] = (int) merge;
        tokens[right] = ABSENT;
        next[left] = next[right];
        if (next[left] < count) {
          previous[next[left]] = left;
        }
        offer(queue, tokens, previous[left], left);
        offer(queue, tokens, left, next[left]);
      }
    }
    for (int i = 0; i < count; i = next[i]) {
      out.accept(tokens[i]);
    }
  }

  private void offer(PriorityQueue<Long> queue, int[] tokens, int left, int right) {
    long merge = find(tokens, left, right);
    if (merge != Merges.NONE && !special.contains((int) merge)) {
      queue.add(Merges.join((int) (merge >> 32), left));
    }
  }

  private long find(int[] tokens, int left, int right) {
    return left < 0 || right >= tokens.length || tokens[left] == ABSENT
        ? Merges.NONE
        : merges.find(tokens[left], tokens[right]);
  }
}
