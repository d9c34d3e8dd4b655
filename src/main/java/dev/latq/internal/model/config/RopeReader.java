package dev.latq.internal.model.config;

import dev.latq.internal.model.config.Architecture.Trait;
import java.util.List;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/** The frequencies of each RoPE type, from the old spelling of its settings or the new one. */
final class RopeReader {
  private static final List<String> TYPES =
      List.of("default", "linear", "llama3", "yarn", "longrope");
  private static final String TRAINED = "original_max_position_embeddings";
  private static final String SHARE = "partial_rotary_factor";

  private final Settings model;
  private final Settings rope;
  private final String type;
  private final double base;
  private final int pairs;
  private final int trainedLength;

  /** Reads the settings for the layers with a window, or for those without. */
  RopeReader(Settings model, Architecture architecture, int headWidth, boolean windowed) {
    this.model = model;
    boolean byLayer = model.knows("rope_local_base_freq");
    Settings given = parameters(model, byLayer, windowed).with("rope");
    type = type(given, architecture);
    rope = given.with("rope " + type).checked();
    String baseKey = byLayer && windowed ? "rope_local_base_freq" : "rope_theta";
    base = rope.has("rope_theta") ? rope.positive("rope_theta") : model.positive(baseKey);
    Settings trained = !byLayer && model.has(TRAINED) ? model : rope;
    trainedLength = trained.count(TRAINED, model.count("max_position_embeddings"));

    Settings partial = rope.has(SHARE) ? rope : model;
    double share = partial.positive(SHARE, 1);
    if (share != 1 && !architecture.has(Trait.PARTIAL_ROPE)) {
      throw partial.unsupported(SHARE, "that setting for phi3 only");
    }
    int channels = (int) (headWidth * share);
    if (share > 1 || channels == 0 || channels % 2 != 0) {
      throw partial.unsupported(
          SHARE, "rotations of an even number of a head's " + headWidth + " channels");
    }
    pairs = channels / 2;
    if (byLayer && type.equals("yarn") && !rope.flag("truncate")) {
      // transformers overlooks it there, so that either reading would be wrong for someone.
      throw rope.unsupported("truncate", "that setting only where all layers share their RoPE");
    }
  }

  private static Settings parameters(Settings model, boolean byLayer, boolean windowed) {
    Settings old = model.object("rope_scaling");
    Settings current = model.object("rope_parameters");
    if (!byLayer) {
      return old.isEmpty() ? current : old;
    }
    Settings kinds = current.with("rope by layer").checked();
    return windowed
        ? kinds.object("sliding_attention")
        : kinds.object("full_attention").overriddenBy(old);
  }

  private static String type(Settings rope, Architecture architecture) {
    String key = rope.has("rope_type") ? "rope_type" : "type";
    String type = rope.has(key) ? rope.text(key) : "default";
    if (architecture == Architecture.PHI3 && List.of("su", "yarn").contains(type)) {
      // Longrope's names in the first releases of Phi-3.
      return "longrope";
    } else if (!TYPES.contains(type)) {
      throw rope.unsupported(key, String.join(", ", TYPES));
    }
    return type;
  }

  /** Users turn yarn on by adding its settings, and leave max_position_embeddings as it was. */
  int longestContext() {
    int stated = model.count("max_position_embeddings");
    return type.equals("yarn")
        ? Math.max(stated, (int) Math.min(stretch() * trainedLength, 1 << 30))
        : stated;
  }

  Rope rope(int contextLength) {
    return switch (type) {
      case "linear" -> of(pair -> plain(pair) / rope.positive("factor"), 1);
      case "llama3" -> llama3();
      case "yarn" -> yarn();
      case "longrope" -> longrope(contextLength);
      default -> of(this::plain, 1);
    };
  }

  private Rope of(IntToDoubleFunction frequency, double scale) {
    return new Rope(IntStream.range(0, pairs).mapToDouble(frequency).boxed().toList(), scale);
  }

  private double plain(int pair) {
    return StrictMath.pow(base, -(double) pair / pairs);
  }

  /** A pair's frequency, from the plain one at 0 or less to that over the factor at 1 or more. */
  private double slowed(int pair, double factor, double amount) {
    double share = Math.max(0, Math.min(1, amount));
    return plain(pair) * (1 - share + share / factor);
  }

  private double stretch() {
    return rope.positive("factor", (double) model.count("max_position_embeddings") / trainedLength);
  }

  private Rope llama3() {
    double factor = rope.positive("factor");
    double fewTurns = rope.positive("low_freq_factor");
    double manyTurns = rope.positive("high_freq_factor");
    if (manyTurns < fewTurns) {
      throw rope.invalid("high_freq_factor", "at least low_freq_factor");
    }
    return of(
        pair -> {
          double turns = trainedLength * plain(pair) / (2 * Math.PI);
          return slowed(pair, factor, (manyTurns - turns) / (manyTurns - fewTurns));
        },
        1);
  }

  private Rope yarn() {
    double factor = stretch();
    double fast = pairThatTurns("beta_fast", 32);
    double slow = pairThatTurns("beta_slow", 1);
    boolean whole = rope.flag("truncate");
    double first = Math.max(whole ? Math.floor(fast) : fast, 0);
    double last = Math.min(whole ? Math.ceil(slow) : slow, 2 * pairs - 1);
    double ramp = first == last ? 0.001 : last - first;

    double above = rope.positiveOrZero("mscale");
    double below = rope.positiveOrZero("mscale_all_dim");
    double growth = 0.1 * StrictMath.log(Math.max(factor, 1));
    double scale =
        above > 0 && below > 0 ? (1 + above * growth) / (1 + below * growth) : 1 + growth;
    return of(
        pair -> slowed(pair, factor, (pair - first) / ramp),
        rope.positive("attention_factor", scale));
  }

  /** The pair, with a fraction, that turns a given number of times in the length of training. */
  private double pairThatTurns(String key, double usual) {
    double turns = rope.positiveOrZero(key) > 0 ? rope.positive(key) : usual;
    return pairs * StrictMath.log(trainedLength / (2 * Math.PI * turns)) / StrictMath.log(base);
  }

  private Rope longrope(int contextLength) {
    double[] forShort = divisors("short_factor");
    double[] forLong = divisors("long_factor");
    double[] divisors = contextLength > trainedLength ? forLong : forShort;
    double factor = stretch();
    double scale =
        factor <= 1 ? 1 : Math.sqrt(1 + StrictMath.log(factor) / StrictMath.log(trainedLength));
    return of(pair -> plain(pair) / divisors[pair], rope.positive("attention_factor", scale));
  }

  private double[] divisors(String key) {
    return rope.list(key, pairs).stream()
        .mapToDouble(
            item -> {
              if (item instanceof Double number && Settings.isPositive(number)) {
                return number;
              }
              throw rope.invalid(key, "a list of positive numbers");
            })
        .toArray();
  }
}
