package dev.latq.internal.model.config;

import dev.latq.internal.format.Problems;
import dev.latq.internal.format.folder.ModelConfig;
import dev.latq.internal.model.config.Architecture.Trait;
import dev.latq.internal.model.config.DecoderConfig.Factors;
import dev.latq.internal.model.config.DecoderConfig.Sizes;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.stream.Collectors;

/** Puts a {@link DecoderConfig} together from the settings and the weights. */
final class ConfigReader {
  /** The model type that holds a gemma3_text beside a model for pictures. */
  private static final String GEMMA3 = "gemma3";

  private final Path folder;
  private final Architecture architecture;
  private final Settings settings;
  private final boolean tied;
  private final Sizes sizes;
  private final RopeReader fullRope;
  private final RopeReader windowedRope;

  ConfigReader(Path folder) {
    this.folder = folder;
    Path file = folder.resolve(ModelConfig.FILE_NAME);
    if (Files.exists(folder) && !Files.exists(file)) {
      throw Problems.of(
          folder,
          "it is not a folder with a " + ModelConfig.FILE_NAME,
          "Give the folder that 'latq quantize' made of a whole model's folder.");
    }
    Settings top = Settings.read(file);
    String type = top.text("model_type");
    if (type.equals(GEMMA3)) {
      architecture = Architecture.GEMMA3_TEXT;
      top = top.with(GEMMA3).checked();
      settings = decoder(top.object("text_config"), architecture);
      if (settings.has("final_logit_softcapping")) {
        // transformers applies it to a gemma3_text only.
        throw settings.unsupported("final_logit_softcapping", "no cap on the logits of gemma3");
      }
    } else {
      architecture = architecture(top, type);
      top = decoder(top, architecture);
      settings = top;
    }
    tied = top.flag("tie_word_embeddings");
    sizes = sizes(settings);
    fullRope = new RopeReader(settings, architecture, sizes.headWidth(), false);
    windowedRope = new RopeReader(settings, architecture, sizes.headWidth(), true);
  }

  private static Architecture architecture(Settings top, String type) {
    String known =
        Arrays.stream(Architecture.values())
            .map(Architecture::modelType)
            .collect(Collectors.joining(", ", "", " and " + GEMMA3));
    return Architecture.of(type).orElseThrow(() -> top.unsupported("model_type", known));
  }

  private static Settings decoder(Settings settings, Architecture architecture) {
    return settings.with("decoder").with(architecture.modelType()).checked();
  }

  private static Sizes sizes(Settings settings) {
    int width = settings.count("hidden_size");
    int heads = settings.count("num_attention_heads");
    int keyHeads = settings.count("num_key_value_heads", heads);
    int headWidth = settings.count("head_dim", width / heads);
    if (heads % keyHeads != 0) {
      throw settings.invalid("num_key_value_heads", "a divisor of the " + heads + " heads");
    } else if (headWidth == 0 || headWidth % 2 != 0 || (long) heads * headWidth > 1 << 30) {
      throw settings.invalid(
          "head_dim", "even and fit a matrix's row; if null, it is hidden_size over the heads");
    }
    int inner = settings.count("intermediate_size");
    return new Sizes(settings.count("vocab_size"), width, inner, heads, keyHeads, headWidth);
  }

  int longestContext() {
    return fullRope.longestContext();
  }

  DecoderConfig describe(Map<String, List<Long>> shapes, OptionalInt wantedContext) {
    int context = wantedContext.orElse(longestContext());
    if (context < 1 || context > longestContext()) {
      throw Problems.of(
          folder,
          "a context of " + context + " tokens is outside of what this model was made for",
          "Choose one from 1 to " + longestContext() + ".");
    }
    Activation activation = activation();
    Factors factors = factors();
    Rope full = fullRope.rope(context);
    Rope windowed = windowedRope.rope(context);

    Weights weights = new Weights(folder, shapes, architecture, settings, sizes);
    LayerPattern pattern =
        new LayerPattern(settings, architecture, settings.count("num_hidden_layers"));
    List<Rope> ropes = new ArrayList<>();
    List<Layer> layers = new ArrayList<>();
    for (int index = 0; index < pattern.layers(); index++) {
      OptionalInt window = pattern.window(index);
      OptionalInt rope =
          pattern.hasRope(index)
              ? OptionalInt.of(place(window.isPresent() ? windowed : full, ropes))
              : OptionalInt.empty();
      layers.add(weights.layer(index, window, rope));
    }
    DecoderConfig config =
        new DecoderConfig(
            architecture.modelType(),
            sizes,
            context,
            activation,
            factors,
            List.copyOf(ropes),
            weights.embedding(tied),
            List.copyOf(layers),
            weights.finalNorm(),
            weights.head(tied));
    weights.refuseUnused();
    return config;
  }

  private static int place(Rope rope, List<Rope> distinct) {
    if (!distinct.contains(rope)) {
      distinct.add(rope);
    }
    return distinct.indexOf(rope);
  }

  private Activation activation() {
    // Gemma's files often have both keys, and its code reads the longer one.
    String key = settings.knows("hidden_activation") ? "hidden_activation" : "hidden_act";
    return switch (settings.text(key)) {
      case "silu", "swish" -> Activation.SILU;
      case "gelu_pytorch_tanh", "gelu_python_tanh", "gelu_new", "gelu_fast", "gelu_accurate" ->
          Activation.GELU_TANH;
      default -> throw settings.unsupported(key, "silu and gelu_pytorch_tanh");
    };
  }

  private Factors factors() {
    double embedding = architecture.has(Trait.SCALED_EMBEDDING) ? Math.sqrt(sizes.width()) : 1;
    double score = 1 / Math.sqrt(settings.positive("query_pre_attn_scalar", sizes.headWidth()));
    return new Factors(
        (float) settings.positiveOrZero("rms_norm_eps"),
        architecture.has(Trait.NORMS_ADD_ONE) ? 1 : 0,
        (float) settings.positive("embedding_multiplier", embedding),
        (float) settings.positive("attention_multiplier", score),
        (float) settings.positive("attn_logit_softcapping", 0),
        (float) settings.positive("residual_multiplier", 1),
        (float) (1 / settings.positive("logits_scaling", 1)),
        (float) settings.positive("final_logit_softcapping", 0));
  }
}
