package dev.latq.internal.format.names;

import dev.latq.internal.format.Tensor;
import java.util.Collection;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The names that come with quantized weights, from scales.tsv. */
public final class ScaleNames {
  private static final NameTable TABLE = new NameTable("scales.tsv");

  private ScaleNames() {}

  private static boolean is(String label, String name) {
    return TABLE.is(label, name.toLowerCase(Locale.ROOT));
  }

  /** The tensors that are named like scales, each under the name of what it would scale. */
  public static Map<String, Tensor> scalesByOwner(Collection<Tensor> tensors) {
    Map<String, Tensor> scales = new HashMap<>();
    for (Tensor tensor : tensors) {
      Matcher end = TABLE.pattern("scales").matcher(tensor.name().toLowerCase(Locale.ROOT));
      if (end.find() && !isMarker(tensor)) {
        // Of "scale" and "weight_scale", the longer says more.
        scales.merge(
            end.replaceFirst(""), tensor, (a, b) -> a.name().length() < b.name().length() ? b : a);
      }
    }
    return scales;
  }

  /** The scales of these codes in a result of {@link #scalesByOwner}, or null. */
  public static @Nullable Tensor scalesOf(Tensor codes, Map<String, Tensor> scalesByOwner) {
    String name = codes.name().toLowerCase(Locale.ROOT);
    Tensor own = scalesByOwner.get(name);
    if (own != null || !is("codes", name)) {
      return own;
    }
    // embed_scale belongs to the model, and embed.scale to the codes in embed.weight.
    String layer = layerOf(codes);
    Tensor scales = scalesByOwner.get(layer);
    boolean inLayer =
        scales != null
            && (layer.isEmpty()
                || scales.name().regionMatches(true, 0, name, 0, layer.length() + 1));
    return inLayer ? scales : null;
  }

  /**
   * Whether scales lie in the module of these integers. Bytes may be codes under any name, and
   * wider integers only under a name for codes.
   */
  static boolean hasScalesNearby(Tensor integers, Map<String, Tensor> scalesByOwner) {
    String name = integers.name().toLowerCase(Locale.ROOT);
    if (integers.dtype().bits() > Byte.SIZE && !is("codes", name)) {
      return false;
    }
    int module = Math.max(0, name.replaceFirst("(weight)\\.(?=[^.]*$)", "$1_").lastIndexOf('.'));
    return IntStream.rangeClosed(module, name.length())
        .filter(end -> end == module || end == name.length() || "._".indexOf(name.charAt(end)) >= 0)
        .anyMatch(end -> scalesByOwner.containsKey(name.substring(0, end)));
  }

  static boolean isScales(Tensor tensor) {
    return is("scales", tensor.name());
  }

  /** Its name in lower case, without a last word such as "weight". */
  public static String layerOf(Tensor codes) {
    return TABLE.pattern("codes").matcher(codes.name().toLowerCase(Locale.ROOT)).replaceFirst("");
  }

  /** Whether only a quantized model has a use for it. */
  public static boolean isMarker(Tensor tensor) {
    return is("marker", tensor.name())
        || (tensor.elements() == 1 && is("scalar marker", tensor.name()));
  }

  public static boolean isZeroPoint(Tensor tensor) {
    return is("zero point", tensor.name());
  }

  /** Whether it may bear on the value of codes. */
  public static boolean isSuspect(Tensor tensor) {
    return (is("suspect", tensor.name()) || isZeroPoint(tensor)) && !is("innocent", tensor.name());
  }

  /** Whether this tensor or metadata key says in JSON how layers are stored. */
  public static boolean isDeclaration(String name) {
    return is("declaration", name);
  }

  public static boolean isMetadata(String key, String value) {
    return is("metadata key", key) || isFp8Type(value);
  }

  public static boolean isConfigurationKey(String key) {
    return is("configuration key", key);
  }

  public static boolean isFp8Type(String value) {
    return is("type", value);
  }

  public static boolean isFp8Method(String method) {
    return is("fp8 method", method);
  }
}
