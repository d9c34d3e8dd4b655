package dev.latq.internal.text.template;

import dev.latq.internal.text.value.Output;

/** A parsed tag, text or body. */
interface Statement {
  /** How the loop around a statement goes on. */
  enum Flow {
    NEXT,
    CONTINUE,
    BREAK
  }

  Flow run(Scope scope, Output out);
}
