package dev.latq.internal.text.tokenizer;

import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonObject;
import java.util.ArrayList;
import java.util.List;

/** The tokens that the post-processor puts before and after a text. */
record Surround(List<Integer> before, List<Integer> after) {
  private static final int MOST = 64;

  static Surround read(JsonObject stage) {
    List<Integer> before = new ArrayList<>();
    List<Integer> after = new ArrayList<>();
    boolean seenTemplate = false;
    for (JsonObject step : Steps.of(stage, "processors")) {
      String type = step.string("type");
      if (type.equals("TemplateProcessing") && !seenTemplate) {
        seenTemplate = true;
        readTemplate(step, before, after);
      } else if (!type.equals("ByteLevel")) { // It changes offsets, and no tokens.
        throw step.unsupported("the post-processor " + Problems.quote(type) + " in this place");
      }
    }
    return new Surround(List.copyOf(before), List.copyOf(after));
  }

  private static void readTemplate(JsonObject step, List<Integer> before, List<Integer> after) {
    int texts = 0;
    for (JsonObject piece : step.objects("single")) {
      if (piece.has("Sequence")) {
        texts++;
        continue;
      }
      String name = piece.object("SpecialToken").string("id");
      JsonObject token = step.object("special_tokens").object(name);
      if (!token.has("ids")) {
        throw step.wrong(name, "among the post-processor's special_tokens");
      }
      for (Object id : token.list("ids")) {
        (texts == 0 ? before : after).add(token.count("ids", id));
      }
      Limits.check(step.file(), "the number of tokens it adds", before.size() + after.size(), MOST);
    }
    if (texts != 1) {
      throw step.unsupported("a post-processor that does not hold the text once");
    }
  }
}
