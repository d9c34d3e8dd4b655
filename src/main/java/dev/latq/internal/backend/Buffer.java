package dev.latq.internal.backend;

/** Names some scratch memory. A {@link Session} keeps one piece per name, and reuses it. */
public record Buffer(String name) implements In, Out {
  @Override
  public String toString() {
    return name;
  }
}
