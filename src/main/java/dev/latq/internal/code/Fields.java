package dev.latq.internal.code;

import java.util.List;

/**
 * A code's {@link Code#fields} as a file holds them. A wrong one is an IllegalArgumentException.
 */
public interface Fields {
  int integer(String field);

  List<Integer> integers(String field);
}
