package dev.latq.internal.format.pytorch;

import java.util.ArrayList;
import java.util.List;

/** One value of a pickle. Nodes may form cycles, so they are compared by identity only. */
final class Node {
  /** What a node stands for, and what its {@link Node#parts} are. */
  enum Kind {
    INTEGER,
    TEXT,
    /** A class or function; its text is "module.name". */
    GLOBAL,
    /** A tuple, list or set: its elements. */
    SEQUENCE,
    /** A dictionary, whose content is in {@link Node#entries}. */
    DICTIONARY,
    /** A call that was not made: the callee and the arguments. */
    CALL,
    /** A reference to data outside the pickle: its identifier. */
    PERSISTENT,
    FLOAT,
    /** None, bytes or a huge integer: nothing that locates a tensor. */
    OTHER
  }

  private final Kind kind;
  private final String text;
  private final long integer;
  private List<Node> parts = List.of();
  private List<Node> entries = List.of();

  Node(Kind kind, String text, long integer) {
    this.kind = kind;
    this.text = text;
    this.integer = integer;
  }

  Kind kind() {
    return kind;
  }

  /** The text of a string, a global or an integer; otherwise empty. */
  String text() {
    return kind == Kind.INTEGER ? Long.toString(integer) : text;
  }

  long integer() {
    if (kind != Kind.INTEGER) {
      throw new PickleException("an integer is expected, but there is " + kind);
    }
    return integer;
  }

  List<Node> parts() {
    return parts;
  }

  Node part(int index) {
    if (index >= parts.size()) {
      throw new PickleException("a " + kind + " has too few parts");
    }
    return parts.get(index);
  }

  /** Keys and values in turn: a dictionary's items, or an object's items and attributes. */
  List<Node> entries() {
    return entries;
  }

  void addParts(List<Node> more) {
    parts = joined(parts, more);
  }

  void addEntries(List<Node> more) {
    if (more.size() % 2 != 0) {
      throw new PickleException("a key has no value");
    }
    entries = joined(entries, more);
  }

  private static List<Node> joined(List<Node> old, List<Node> more) {
    if (old.isEmpty()) {
      return new ArrayList<>(more);
    }
    old.addAll(more);
    return old;
  }
}
