package dev.latq.internal.text.value;

import java.util.List;

/** A Python sequence or iterator. */
public final class Items {
  /** Python's types, which differ in what can be done with them. */
  public enum Kind {
    LIST,
    TUPLE,
    RANGE,
    /** A dictionary's keys, values or items: it has a length, and no positions. */
    VIEW,
    /** What most filters give: it has no length, is always true, and is used up by reading. */
    GENERATOR
  }

  final Kind kind;
  private final List<Object> items;
  private boolean used;

  public Items(Kind kind, List<Object> items) {
    this.kind = kind;
    this.items = items;
  }

  public static Items list(List<Object> items) {
    return new Items(Kind.LIST, items);
  }

  static Items tuple(Object... items) {
    return new Items(Kind.TUPLE, List.of(items));
  }

  static Items generator(List<Object> items) {
    return new Items(Kind.GENERATOR, items);
  }

  boolean hasPositions() {
    return kind != Kind.VIEW && kind != Kind.GENERATOR;
  }

  boolean isListOrTuple() {
    return kind == Kind.LIST || kind == Kind.TUPLE;
  }

  List<Object> read() {
    // What a second reader gets depends on how far the first one went.
    if (used) {
      throw TemplateException.lacking("reading a filter's result twice without '| list'");
    }
    used = kind == Kind.GENERATOR;
    return items;
  }
}
