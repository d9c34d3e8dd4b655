package dev.latq.internal.batch.plan;

import dev.latq.internal.batch.model.Model;
import dev.latq.internal.format.Problems;
import java.util.HashSet;
import java.util.List;
import java.util.OptionalDouble;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Matches the user's patterns with tensors' names, and notes which of them found a use. */
final class Patterns {
  private static final Logger LOG = LoggerFactory.getLogger(Patterns.class);

  /** The patterns that match one tensor. */
  record Matches(List<Glob> keep, List<Glob> transpose, List<QuantizeOptions.BitsFor> rates) {
    /** The last one wins. */
    OptionalDouble bits() {
      return rates.stream()
          .mapToDouble(QuantizeOptions.BitsFor::bits)
          .reduce((first, last) -> last);
    }
  }

  private final QuantizeOptions options;
  private final Set<Glob> matched = new HashSet<>();
  private final Set<Glob> applied = new HashSet<>();

  Patterns(QuantizeOptions options) {
    this.options = options;
  }

  Matches match(String name, Model.Component component) {
    String qualified = component.qualify(name);
    return new Matches(
        options.keep.stream().filter(glob -> matches(glob, name, qualified)).toList(),
        options.transpose.stream().filter(glob -> matches(glob, name, qualified)).toList(),
        options.bitsFor.stream().filter(rule -> matches(rule.glob(), name, qualified)).toList());
  }

  private boolean matches(Glob glob, String name, String qualified) {
    boolean matches = glob.matches(name) || glob.matches(qualified);
    if (matches) {
      matched.add(glob);
    }
    return matches;
  }

  void noteCopied(Matches matches) {
    applied.addAll(matches.keep);
  }

  void noteCoded(Matches matches, boolean transposed) {
    if (transposed) {
      applied.addAll(matches.transpose);
    }
    matches.rates.forEach(rule -> applied.add(rule.glob()));
  }

  /** Refuses a pattern that matched nothing, and warns of one that changed nothing. */
  void check() {
    check("--keep", options.keep);
    check("--bits-for", options.bitsFor.stream().map(QuantizeOptions.BitsFor::glob).toList());
    check("--transpose", options.transpose);
  }

  private void check(String flag, List<Glob> globs) {
    for (Glob glob : globs) {
      String pattern = flag + " " + Problems.quote(glob.toString());
      if (!matched.contains(glob)) {
        throw Problems.of(
            options.input,
            pattern + " matches no tensor",
            "A pattern must match a whole name, as '*.mlp.*' does; --dry-run lists the names.");
      }
      if (!applied.contains(glob)) {
        LOG.warn("{} has no effect on the tensors that it matches; --dry-run shows them", pattern);
      }
    }
  }
}
