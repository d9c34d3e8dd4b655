package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;

/** Text under construction, within the budget. */
public final class Output {
  private final MarkedText.Builder text = new MarkedText.Builder();
  private final Budget budget;

  public Output(Budget budget) {
    this.budget = budget;
  }

  public Output add(MarkedText more) {
    budget.characters(more.length() + 1L);
    Budget.check((long) text.length() + more.length(), Budget.LONGEST_TEXT, "characters in a text");
    text.append(more);
    return this;
  }

  Output add(String trusted) {
    return add(MarkedText.trusted(trusted));
  }

  /** Adds a value as Python's str writes it. */
  public Output print(Object value) {
    return add(Values.str(value, budget));
  }

  public MarkedText text() {
    return text.build();
  }
}
