package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** The methods of a string. */
final class StringMethods {
  /** All of Python's, so that one which is lacking is an error and not undefined. */
  static final Set<String> NAMES =
      Set.of(
          """
          capitalize casefold center count encode endswith expandtabs find format format_map index
          isalnum isalpha isascii isdecimal isdigit isidentifier islower isnumeric isprintable
          isspace istitle isupper join ljust lower lstrip maketrans partition removeprefix
          removesuffix replace rfind rindex rjust rpartition rsplit rstrip split splitlines
          startswith strip swapcase title translate upper zfill"""
              .split("\\s"));

  private StringMethods() {}

  static Object call(MarkedText text, String name, Call call) {
    Budget budget = call.budget;
    if (name.equals("startswith") || name.equals("endswith")) {
      return hasAffix(text.toString(), name.equals("startswith"), call);
    }
    budget.characters(text.length());
    return switch (name) {
      case "strip", "lstrip", "rstrip" -> {
        Object chars = call.take("chars", None.NONE);
        budget.characters(chars instanceof MarkedText set ? set.length() : 0);
        yield Strings.strip(text, chars, !name.equals("rstrip"), !name.equals("lstrip"));
      }
      case "upper" -> changeCase(text, true, budget);
      case "lower" -> changeCase(text, false, budget);
      case "capitalize" -> capitalize(text, budget);
      case "split" -> {
        Object separator = call.take("sep", None.NONE);
        long cuts = call.integer("maxsplit", -1);
        yield Items.list(
            separator == None.NONE
                ? Strings.words(text, cuts, budget)
                : Strings.split(text, Values.text(separator), cuts, budget));
      }
      case "splitlines" -> Items.list(Strings.lines(text, budget));
      case "replace" -> {
        MarkedText old = call.text("old");
        MarkedText fresh = call.text("new");
        yield Strings.join(
            fresh, Strings.split(text, old, call.integer("count", -1), budget), budget);
      }
      case "count" -> Strings.split(text, call.text("sub"), -1, budget).size() - 1L;
      case "find" -> {
        int at = Strings.find(text, call.text("sub"), 0, budget);
        yield at < 0 ? -1L : (long) text.toString().codePointCount(0, at);
      }
      case "join" -> {
        List<Object> parts = Values.iterate(call.take("iterable"), budget);
        parts.forEach(Values::text);
        yield Strings.join(text, parts, budget);
      }
      case "format" -> format(text, call);
      default -> throw TemplateException.lacking("the string method '" + name + "'");
    };
  }

  private static boolean hasAffix(String text, boolean prefix, Call call) {
    Object given = call.take("affix");
    boolean several = given instanceof Items items && items.kind == Items.Kind.TUPLE;
    for (Object item : several ? Values.iterate(given, call.budget) : List.of(given)) {
      String affix = Values.text(item).toString();
      call.budget.characters(affix.length());
      if (prefix ? text.startsWith(affix) : text.endsWith(affix)) {
        return true;
      }
    }
    return false;
  }

  static MarkedText changeCase(MarkedText text, boolean upper, Budget budget) {
    String all = text.toString();
    if (all.chars().allMatch(c -> c < 0x80)) {
      budget.characters(all.length());
      return text.derive(upper ? all.toUpperCase(Locale.ROOT) : all.toLowerCase(Locale.ROOT));
    } else if (!upper && all.indexOf('Σ') >= 0) {
      // Java and Python disagree on where a word ends, and so on the letter's small form.
      throw TemplateException.lacking("the lower case of a capital sigma");
    }
    // One at a time: the JDK copies the whole string for each letter that becomes two.
    return Strings.escape(
        text,
        c -> {
          String letter = Character.toString(c);
          String changed =
              upper ? letter.toUpperCase(Locale.ROOT) : letter.toLowerCase(Locale.ROOT);
          return changed.equals(letter) ? null : changed;
        },
        budget);
  }

  private static MarkedText capitalize(MarkedText text, Budget budget) {
    if (text.length() == 0) {
      return text;
    }
    int letter = text.toString().codePointAt(0);
    MarkedText first = text.slice(0, Character.charCount(letter));
    if (changeCase(first, true, budget).length() != first.length()) {
      throw TemplateException.lacking("capitalizing a letter that becomes several");
    }
    return new Output(budget)
        .add(first.derive(Character.toString(Character.toTitleCase(letter))))
        .add(changeCase(text.slice(first.length(), text.length()), false, budget))
        .text();
  }

  private static MarkedText format(MarkedText text, Call call) {
    List<Object> parts = Strings.split(text, MarkedText.trusted("{}"), -1, call.budget);
    Output out = new Output(call.budget);
    for (int i = 0; i < parts.size(); i++) {
      if (parts.get(i).toString().chars().anyMatch(c -> c == '{' || c == '}')) {
        throw TemplateException.lacking("other fields than {} in 'format'");
      }
      (i == 0 ? out : out.print(call.take("value"))).print(parts.get(i));
    }
    return out.text();
  }
}
