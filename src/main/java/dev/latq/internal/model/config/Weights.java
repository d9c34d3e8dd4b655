package dev.latq.internal.model.config;

import dev.latq.internal.format.Problems;
import dev.latq.internal.model.config.Architecture.Trait;
import dev.latq.internal.model.config.DecoderConfig.Sizes;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.regex.Pattern;

/** Finds a decoder's weights among a folder's tensors, and checks their shapes. */
final class Weights {
  /** Of a text model, of gemma3 as it was saved at different times, and of a bare decoder. */
  private static final List<String> PREFIXES =
      List.of("model.", "language_model.model.", "model.language_model.", "language_model.", "");

  private static final List<String> HEADS =
      List.of("lm_head.weight", "language_model.lm_head.weight");

  /** The parts for pictures, and a table that old releases of transformers saved. */
  private static final Pattern NOT_FOR_TEXT =
      Pattern.compile(
          "(model\\.)?(vision_tower|multi_modal_projector)\\..*|.*rotary_emb\\.inv_freq");

  private static final String MISMATCH =
      "Check that config.json belongs to these weights, and that all of their files are there.";

  private final Path folder;
  private final Map<String, List<Long>> shapes;
  private final Architecture architecture;
  private final Settings settings;
  private final Sizes sizes;
  private final String prefix;
  private final Set<String> used = new HashSet<>();

  Weights(
      Path folder,
      Map<String, List<Long>> shapes,
      Architecture architecture,
      Settings settings,
      Sizes sizes) {
    this.folder = folder;
    this.shapes = shapes;
    this.architecture = architecture;
    this.settings = settings;
    this.sizes = sizes;
    prefix =
        PREFIXES.stream()
            .filter(each -> shapes.containsKey(each + "layers.0.input_layernorm.weight"))
            .findFirst()
            .orElse(PREFIXES.get(0));
  }

  /** Of a tied pair, a folder may hold either. If it holds both, each serves as itself. */
  Projection embedding(boolean tied) {
    String name = prefix + "embed_tokens.weight";
    return table(tied && !shapes.containsKey(name) ? storedHead().orElse(name) : name);
  }

  Projection head(boolean tied) {
    return tied && storedHead().isEmpty()
        ? embedding(true)
        : table(storedHead().orElse(HEADS.get(0)));
  }

  String finalNorm() {
    return take(prefix + "norm.weight", sizes.width());
  }

  Layer layer(int index, OptionalInt window, OptionalInt rope) {
    String layer = prefix + "layers." + index + ".";
    String attention = layer + "self_attn.";
    String mlp = layer + "mlp.";
    int width = sizes.width();
    int inner = sizes.innerWidth();
    int queries = sizes.heads() * sizes.headWidth();
    int keys = sizes.keyHeads() * sizes.headWidth();
    boolean outputBias = settings.flag("attention_bias");
    boolean bias = outputBias || architecture.has(Trait.QUERY_KEY_VALUE_BIAS);
    boolean mlpBias = settings.flag("mlp_bias");

    boolean fused = architecture.has(Trait.FUSED_MATRICES);
    List<Projection> qkv =
        fused
            ? runs(attention + "qkv_proj.weight", queries, keys, keys)
            : List.of(
                whole(attention + "q_proj", queries, width, bias),
                whole(attention + "k_proj", keys, width, bias),
                whole(attention + "v_proj", keys, width, bias));
    List<Projection> gateUp =
        fused
            ? runs(mlp + "gate_up_proj.weight", inner, inner)
            : List.of(
                whole(mlp + "gate_proj", inner, width, mlpBias),
                whole(mlp + "up_proj", inner, width, mlpBias));
    // One name has two meanings: Llama's norm before the feed-forward part, Gemma's after
    // attention.
    String postAttention = layer + "post_attention_layernorm.weight";
    return new Layer(
        window,
        rope,
        take(layer + "input_layernorm.weight", width),
        qkv.get(0),
        qkv.get(1),
        qkv.get(2),
        normIf(Trait.HEAD_NORMS, attention + "q_norm.weight", sizes.headWidth()),
        normIf(Trait.HEAD_NORMS, attention + "k_norm.weight", sizes.headWidth()),
        whole(attention + "o_proj", width, queries, outputBias),
        normIf(Trait.OUTPUT_NORMS, postAttention, width),
        normIf(Trait.OUTPUT_NORMS, layer + "pre_feedforward_layernorm.weight", width)
            .orElseGet(() -> take(postAttention, width)),
        gateUp.get(0),
        gateUp.get(1),
        whole(mlp + "down_proj", width, inner, mlpBias),
        normIf(Trait.OUTPUT_NORMS, layer + "post_feedforward_layernorm.weight", width));
  }

  /** A weight that nothing has asked for is the sign of a model that differs from its type. */
  void refuseUnused() {
    Optional<String> unused =
        shapes.keySet().stream()
            .filter(name -> !used.contains(name) && !NOT_FOR_TEXT.matcher(name).matches())
            .min(String::compareTo);
    if (unused.isPresent()) {
      throw Problems.of(
          folder,
          "the tensor %s has no place in the %s model that config.json describes"
              .formatted(Problems.quote(unused.get()), architecture.modelType()),
          Settings.OTHER_WAY);
    }
  }

  private Optional<String> storedHead() {
    return HEADS.stream().filter(shapes::containsKey).findFirst();
  }

  private Projection table(String name) {
    take(name, sizes.vocabulary(), sizes.width());
    return new Projection(name, 0, sizes.vocabulary(), sizes.width(), Optional.empty());
  }

  private Projection whole(String module, int rows, int columns, boolean biased) {
    String matrix = take(module + ".weight", rows, columns);
    Optional<String> bias = biased ? Optional.of(take(module + ".bias", rows)) : Optional.empty();
    return new Projection(matrix, 0, rows, columns, bias);
  }

  private List<Projection> runs(String name, int... lengths) {
    take(name, Arrays.stream(lengths).asLongStream().sum(), sizes.width());
    List<Projection> runs = new ArrayList<>();
    int first = 0;
    for (int rows : lengths) {
      runs.add(new Projection(name, first, rows, sizes.width(), Optional.empty()));
      first += rows;
    }
    return runs;
  }

  private Optional<String> normIf(Trait trait, String name, int length) {
    return architecture.has(trait) ? Optional.of(take(name, length)) : Optional.empty();
  }

  private String take(String name, long... shape) {
    List<Long> expected = Arrays.stream(shape).boxed().toList();
    List<Long> found = shapes.get(name);
    if (found == null) {
      throw Problems.of(folder, "the tensor " + Problems.quote(name) + " is missing", MISMATCH);
    } else if (!found.equals(expected)) {
      throw Problems.of(
          folder,
          "the tensor %s has the shape %s, but config.json implies %s"
              .formatted(Problems.quote(name), found, expected),
          MISMATCH);
    }
    used.add(name);
    return name;
  }
}
