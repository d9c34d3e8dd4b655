package dev.latq.internal.text.tokenizer;

import dev.latq.internal.format.Problems;
import dev.latq.internal.text.JsonObject;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The steps that cut a text into words. No token reaches across two words. */
final class PreTokenizers {
  private static final String BYTE_LEVEL_WORDS =
      "'s|'t|'re|'ve|'m|'ll|'d| ?\\p{L}+| ?\\p{N}+| ?[^\\s\\p{L}\\p{N}]+|\\s+(?!\\S)|\\s+";
  private static final String PUNCTUATION = "[\\p{P}!-/:-@\\[-`{-~]";
  private static final List<String> BEHAVIORS =
      List.of("Isolated", "Removed", "MergedWithPrevious", "MergedWithNext", "Contiguous");

  /** A piece of text, and whether the whole text begins with it. */
  record Word(String text, boolean first) {}

  private interface Step {
    void apply(Word word, Consumer<Word> next);
  }

  private final List<Step> steps = new ArrayList<>();

  PreTokenizers(JsonObject stage) {
    List<JsonObject> given = Steps.of(stage, "pretokenizers");
    // Each would double the length of what is not ASCII.
    if (given.stream().filter(step -> step.string("type").equals("ByteLevel")).count() > 1) {
      throw stage.unsupported("two ByteLevel pre-tokenizers");
    }
    given.forEach(this::add);
  }

  void split(Word text, Consumer<String> words) {
    run(0, text, words);
  }

  private void run(int step, Word word, Consumer<String> words) {
    if (word.text.isEmpty()) {
      return;
    }
    if (step == steps.size()) {
      words.accept(word.text);
    } else {
      steps.get(step).apply(word, part -> run(step + 1, part, words));
    }
  }

  private void add(JsonObject step) {
    String type = step.string("type");
    switch (type) {
      case "Split" -> addSplit(SplitPattern.read(step), behavior(step), step.flag("invert", false));
      case "Punctuation" -> addSplit(SplitPattern.of(step, PUNCTUATION), behavior(step), false);
      case "Digits" -> {
        String digits = step.flag("individual_digits", false) ? "\\p{N}" : "\\p{N}+";
        addSplit(SplitPattern.of(step, digits), "Isolated", false);
      }
      case "ByteLevel" -> {
        addPrefix(" ", step.flag("add_prefix_space", true) ? "always" : "never");
        if (step.flag("use_regex", true)) {
          addSplit(SplitPattern.of(step, BYTE_LEVEL_WORDS), "Isolated", false);
        }
        steps.add((word, next) -> next.accept(new Word(ByteAlphabet.spell(word.text), word.first)));
      }
      case "Metaspace" -> {
        String mark = Steps.oneCharacter(step, "replacement");
        steps.add((word, next) -> next.accept(new Word(word.text.replace(" ", mark), word.first)));
        addPrefix(mark, Steps.prependScheme(step));
        if (step.flag("split", true)) {
          addSplit(SplitPattern.of(step, Pattern.quote(mark)), "MergedWithNext", false);
        }
      }
      default -> throw step.unsupported("the pre-tokenizer " + Problems.quote(type));
    }
  }

  private static String behavior(JsonObject step) {
    String behavior = step.has("behavior") ? step.string("behavior") : "Isolated";
    if (!BEHAVIORS.contains(behavior)) {
      throw step.unsupported("the split behavior " + Problems.quote(behavior));
    }
    return behavior;
  }

  private void addPrefix(String prefix, String scheme) {
    steps.add(
        (word, next) -> {
          boolean wanted = scheme.equals("always") || (scheme.equals("first") && word.first);
          boolean add = wanted && !word.text.startsWith(prefix);
          next.accept(add ? new Word(prefix + word.text, word.first) : word);
        });
  }

  private void addSplit(SplitPattern pattern, String behavior, boolean invert) {
    steps.add(
        (word, next) -> {
          Joiner joiner = new Joiner(word, behavior, next);
          int end = 0;
          for (Matcher match = pattern.matcher(word.text); match.find(); end = match.end()) {
            if (end < match.start()) {
              joiner.add(end, invert);
            }
            joiner.add(match.start(), !invert);
          }
          if (end < word.text.length()) {
            joiner.add(end, invert);
          }
          joiner.emit(word.text.length());
        });
  }

  /** Takes delimiters and the stretches between them in order, and joins them into words. */
  private static final class Joiner {
    private final Word whole;
    private final String behavior;
    private final Consumer<Word> next;
    private int start;
    private boolean afterDelimiter;

    Joiner(Word whole, String behavior, Consumer<Word> next) {
      this.whole = whole;
      this.behavior = behavior;
      this.next = next;
    }

    void add(int from, boolean delimiter) {
      boolean joins =
          switch (behavior) {
            case "MergedWithPrevious" -> delimiter && !afterDelimiter;
            case "MergedWithNext" -> afterDelimiter && !delimiter;
            case "Contiguous" -> delimiter == afterDelimiter;
            default -> false;
          };
      if (!joins) {
        emit(from);
      }
      afterDelimiter = delimiter;
    }

    void emit(int end) {
      if (!(afterDelimiter && behavior.equals("Removed"))) {
        next.accept(new Word(whole.text.substring(start, end), whole.first && start == 0));
      }
      start = end;
    }
  }
}
