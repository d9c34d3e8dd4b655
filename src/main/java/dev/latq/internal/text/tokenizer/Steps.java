package dev.latq.internal.text.tokenizer;

import dev.latq.internal.format.Limits;
import dev.latq.internal.text.JsonObject;
import java.util.ArrayList;
import java.util.List;

/** Lists the steps of one stage of a tokenizer, with its sequences unfolded. */
final class Steps {
  private static final int MOST = 16;

  private Steps() {}

  /** {@code itemsKey} is the member in which this stage's sequences hold their steps. */
  static List<JsonObject> of(JsonObject stage, String itemsKey) {
    List<JsonObject> steps = new ArrayList<>();
    if (stage.members().isEmpty()) {
      return steps;
    } else if (stage.string("type").equals("Sequence")) {
      stage.objects(itemsKey).forEach(step -> steps.addAll(of(step, itemsKey)));
    } else {
      steps.add(stage);
    }
    Limits.check(stage.file(), "the number of its " + itemsKey, steps.size(), MOST);
    return steps;
  }

  /** When a Metaspace step puts its mark before a text: always, first or never. */
  static String prependScheme(JsonObject step) {
    String scheme = step.has("prepend_scheme") ? step.string("prepend_scheme") : "always";
    if (!List.of("always", "first", "never").contains(scheme)) {
      throw step.wrong("prepend_scheme", "always, first or never");
    }
    return step.flag("add_prefix_space", true) ? scheme : "never";
  }

  static String oneCharacter(JsonObject step, String key) {
    String text = step.string(key);
    if (text.codePointCount(0, text.length()) != 1) {
      throw step.wrong(key, "one character");
    }
    return text;
  }

  /** Steps that each lengthen a text a little could together fill the memory. */
  static void checkGrowth(JsonObject step, long before, long after) {
    // Unicode's longest decomposition has 18 characters, of 33 bytes.
    if (after > 40 * (before + 10)) {
      throw step.unsupported("steps that make a text over 40 times as long");
    }
  }
}
