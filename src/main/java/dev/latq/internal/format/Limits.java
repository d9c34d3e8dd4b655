package dev.latq.internal.format;

import java.nio.file.Path;

/** What an input may ask of us. All lie above real models, and fit in a heap of 256 MB. */
public final class Limits {
  /** A safetensors or GGUF header, an index or a configuration. It is safetensors' own limit. */
  public static final int HEADER_BYTES = 100_000_000;

  public static final int NPY_HEADER_BYTES = 65_535;
  public static final int PICKLE_BYTES = 32 << 20;

  /** Levels of JSON, of GGUF arrays, of a checkpoint's containers, and of folders. */
  public static final int NESTING = 32;

  /** Tensors in one file, and files in one folder. */
  public static final int TENSORS = 250_000;

  public static final int DIMENSIONS = 16;
  public static final int NAME_CHARACTERS = 4096;
  public static final int KEY_CHARACTERS = 2 * NAME_CHARACTERS;
  public static final int STRING_CHARACTERS = 20_000_000;

  /** A file's tensors may be this many times its size, or {@link #FREE_EXPANSION_BYTES}. */
  private static final int EXPANSION = 200;

  private static final long FREE_EXPANSION_BYTES = 1L << 30;

  /** What the names, shapes and metadata of one file may take in memory. */
  public static final int PARSED_BYTES = 96 << 20;

  private Limits() {}

  public static void check(Path file, String what, long found, long limit) {
    // A negative count is an unsigned one beyond 2^63.
    if (found < 0 || found > limit) {
      throw Problems.of(
          file,
          what + " is " + Long.toUnsignedString(found) + ", over the limit of " + limit,
          "No real model needs that; check where the file came from.");
    }
  }

  /** Stops a small file from unfolding, by compression or by repeated views, into a huge one. */
  public static void checkExpansion(InputFile file, long expandedBytes) {
    long limit = Math.max(FREE_EXPANSION_BYTES, file.size() * EXPANSION);
    check(file.path(), "its expanded size in bytes", expandedBytes, limit);
  }

  /** Counts, roughly and from above, the memory that a parser keeps for one file. */
  public static final class Budget {
    private final Path file;
    private long bytes;
    private int tensors;

    public Budget(Path file) {
      this.file = file;
    }

    public void spend(long more) {
      bytes += more;
      check(file, "the memory that its header needs, in bytes,", bytes, PARSED_BYTES);
    }

    public String keep(String text) {
      spend(80 + 2L * text.length());
      return text;
    }

    public void keepTensor(String name, int dimensions) {
      check(file, "the number of tensors", ++tensors, TENSORS);
      check(file, "the length of a tensor's name", name.length(), NAME_CHARACTERS);
      spend(200 + 2L * name.length() + 24L * dimensions);
    }
  }
}
