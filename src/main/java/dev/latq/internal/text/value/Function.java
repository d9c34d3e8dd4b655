package dev.latq.internal.text.value;

/** A macro, a global function or a bound method. */
public interface Function {
  Object call(Call call);
}
