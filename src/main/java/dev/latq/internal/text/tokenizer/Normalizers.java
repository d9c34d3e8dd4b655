package dev.latq.internal.text.tokenizer;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonObject;
import dev.latq.internal.text.MarkedText;
import java.text.Normalizer.Form;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;

/** The steps that rewrite a text before it is split. */
final class Normalizers {
  private final JsonObject stage;
  private final List<UnaryOperator<MarkedText>> steps;

  Normalizers(JsonObject stage) {
    this.stage = stage;
    steps = Steps.of(stage, "normalizers").stream().map(Normalizers::step).toList();
  }

  MarkedText apply(MarkedText text) {
    MarkedText result = text;
    for (UnaryOperator<MarkedText> step : steps) {
      result = step.apply(result);
      Steps.checkGrowth(stage, text.length(), result.length());
    }
    return result;
  }

  private static UnaryOperator<MarkedText> step(JsonObject step) {
    String type = step.string("type");
    return switch (type) {
      case "NFC", "NFD", "NFKC", "NFKD" -> text -> UnicodeForm.normalize(text, Form.valueOf(type));
      case "Prepend" -> {
        MarkedText prefix = MarkedText.trusted(step.string("prepend"));
        yield text ->
            text.length() == 0
                ? text
                : new MarkedText.Builder().append(prefix).append(text).build();
      }
      case "Replace" -> replace(step);
      default -> throw step.unsupported("the normalizer " + Problems.quote(type));
    };
  }

  private static UnaryOperator<MarkedText> replace(JsonObject step) {
    SplitPattern pattern = SplitPattern.read(step);
    String content = step.string("content");
    return text -> {
      MarkedText.Builder result = new MarkedText.Builder();
      int copied = 0;
      for (Matcher match = pattern.matcher(text.toString()); match.find(); copied = match.end()) {
        result.append(text.slice(copied, match.start()));
        result.append(text.slice(match.start(), match.end()).derive(content));
        Steps.checkGrowth(step, text.length(), result.length());
      }
      return result.append(text.slice(copied, text.length())).build();
    };
  }
}
