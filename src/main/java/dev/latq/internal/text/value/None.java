package dev.latq.internal.text.value;

/** Python's None. */
public enum None {
  NONE
}
