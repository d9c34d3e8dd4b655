package dev.latq.internal.text.value;

/** What one rendering may use. Work that grows with a value's size is charged by that size. */
public final class Budget {
  static final int LONGEST_TEXT = 8_000_000;
  private static final long STEPS = 5_000_000;
  private static final long CHARACTERS = 64_000_000;
  private static final int DEPTH = 400;

  /** An item may take a hundred bytes, so it costs more than a step that leaves nothing. */
  private static final int STEPS_PER_ITEM = 4;

  private long steps;
  private long characters;
  private int depth;

  /** Begins a step within the present one. */
  public void enter() {
    steps(1);
    check(++depth, DEPTH, "levels of nesting");
  }

  public void leave() {
    depth--;
  }

  public void items(long count) {
    steps(Math.min(count, STEPS) * STEPS_PER_ITEM);
  }

  void steps(long count) {
    check(steps += count, STEPS, "steps");
  }

  /** Charges for characters that are copied or read. */
  void characters(long count) {
    check(characters += Math.min(count, CHARACTERS + 1), CHARACTERS, "characters of work");
  }

  static void check(long found, long limit, String unit) {
    if (found > limit) {
      throw new TemplateException("it goes over the limit of " + limit + " " + unit);
    }
  }
}
