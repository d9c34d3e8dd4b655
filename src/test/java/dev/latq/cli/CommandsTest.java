package dev.latq.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.latq.internal.batch.Weights;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Inputs;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.input.TensorFiles;
import dev.latq.testing.Forked;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import picocli.CommandLine;

/** Drives the command line as a user does. A word that starts with % is a file of the test's. */
class CommandsTest {
  private record Result(int status, String out, String err) {}

  @TempDir Path folder;

  private Path path(String name) {
    return folder.resolve(name);
  }

  private Result latq(String line) {
    Stream<String> words =
        Arrays.stream(line.split(" ", -1))
            .map(word -> word.startsWith("%") ? path(word.substring(1)).toString() : word);
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    int status =
        Main.run(
            Stream.concat(Stream.of("--device", "cpu"), words).toArray(String[]::new),
            new PrintStream(out, true, UTF_8),
            new PrintStream(err, true, UTF_8));
    return new Result(status, out.toString(UTF_8), err.toString(UTF_8));
  }

  private Result succeeds(String line) {
    Result result = latq(line);
    assertThat(result.status).as(result.err).isZero();
    return result;
  }

  /** The command fails with a message, and changes no file. */
  private void fails(String line, String... words) throws IOException {
    Map<String, String> before = Weights.tree(folder);
    Result result = latq(line);
    assertThat(result.status).as(result.err).isEqualTo(1);
    assertThat(result.err).contains(words).doesNotContain("Exception", "\tat ");
    assertThat(result.out).isEmpty();
    assertThat(Weights.tree(folder)).isEqualTo(before);
  }

  private JsonNode json(String line) throws IOException {
    return new ObjectMapper().readTree(succeeds(line).out);
  }

  private Path mixedFile() throws IOException {
    return new Weights()
        .add("flags", DType.BOOL, 3)
        .add("h.0.attn.c_attn.weight", 64, 192)
        .add("h.0.attn.c_attn.bias", 192)
        .add("experts", DType.BF16, 3, 20, 172)
        .add("conv.weight", DType.F16, 32, 32, 3, 3)
        .add("wide", DType.F64, 32, 256)
        .add("step", DType.I64)
        .add("nothing", 0, 4)
        .save(path("in"));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "--bits 4.125",
        "--entropy --dither 3 --seed -1",
        "--lattice d3 --q 16 --first-fit",
        "--lattice trellis"
      })
  void restoresNamesTypesShapesAndMetadata(String flags) throws IOException {
    Path input = mixedFile();
    assertThat(succeeds("quantize %in %q " + flags).out)
        .contains("h.0.attn.c_attn.bias", "estimated", "of the original bytes");
    succeeds("dequantize %q %back");
    Path back = path("back");
    assertThat(Weights.describe(back)).isEqualTo(Weights.describe(input));
    try (TensorFile file = TensorFiles.open(back)) {
      assertThat(file.metadata()).isEqualTo(Map.of("format", "pt"));
    }
    JsonNode tensors = json("compare %in %q --json").get("tensors");
    assertThat(tensors).hasSize(8).filteredOn(t -> t.get("quantized").asBoolean()).hasSize(4);
    for (JsonNode tensor : tensors) {
      String name = tensor.get("name").asText();
      if (tensor.get("quantized").asBoolean()) {
        double error = Weights.relativeError(Weights.read(back, name), Weights.read(input, name));
        assertThat(error).isLessThan(0.02);
        assertThat(tensor.get("relativeError").asDouble()).isCloseTo(error, withinPercentage(1));
        double bound = Math.pow(2, -2 * tensor.get("bitsPerWeight").asDouble());
        assertThat(tensor.get("gapDb").asDouble())
            .isCloseTo(10 * Math.log10(error / bound), withinPercentage(2));
      } else {
        assertThat(tensor.get("relativeError").asText()).isEqualTo("0.0");
      }
    }
    assertThat(Weights.read(back, "h.0.attn.c_attn.bias"))
        .isEqualTo(Weights.read(input, "h.0.attn.c_attn.bias"));
  }

  @Test
  void tokenizeListsTheTokens() throws IOException {
    Files.createDirectory(path("model"));
    Files.writeString(path("text"), "a é\033");
    fails("tokenize %model %text", "has no tokenizer.json");
    Files.copy(Path.of("test-data/text/pieces.json"), path("model/tokenizer.json"));
    assertThat(succeeds("tokenize %model %text --json").out)
        .isEqualToIgnoringWhitespace("{\"ids\": [1, 6, 4, 2, 3, 11]}");
    assertThat(succeeds("tokenize %model %text").out)
        .startsWith("1\t'<s>'\n6\t' a'\n")
        .endsWith("11\t'\\u001b'\n");
    Files.write(path("text"), new byte[] {'a', (byte) 0xe9});
    fails("tokenize %model %text", "not UTF-8");
  }

  @Test
  void aDryRunWritesNothingAndKnowsTheSize() throws IOException {
    mixedFile();
    String plan = succeeds("quantize %in %new/q --dry-run").out;
    assertThat(path("new")).doesNotExist();
    succeeds("quantize %in %new/q");
    long size = Files.size(path("new/q"));
    assertThat(plan).contains("(" + size + " bytes)", "transposed", "copied (empty)");
    assertThat(json("inspect %new/q --json").get("fileBytes").asLong()).isEqualTo(size);
    assertThat(Weights.tree(path("new"))).containsOnlyKeys("q");
  }

  @Test
  void aFolderGivesAFolder() throws IOException {
    Path input = Weights.shardedModel(path("in"));
    Map<String, String> original = Weights.tree(input);
    Files.copy(input.resolve("head/model.safetensors"), input.resolve("pytorch_model.bin"));
    assertThat(succeeds("quantize %in %q").err).contains("leaving out", "pytorch_model.bin");
    succeeds("dequantize %q %back");
    for (String output : new String[] {"q", "back"}) {
      assertThat(Weights.tree(path(output))).containsOnlyKeys(original.keySet());
    }
    assertThat(path("q/config.json")).content().contains("llama", "import latq.transformers");
    assertThat(path("back/config.json")).hasSameBinaryContentAs(input.resolve("config.json"));
    String index = "model.safetensors.index.json";
    ObjectMapper mapper = new ObjectMapper();
    assertThat(mapper.readTree(path("back/" + index).toFile()).get("weight_map"))
        .isEqualTo(mapper.readTree(input.resolve(index).toFile()).get("weight_map"));
    assertThat(json("compare %in %q --json").get("relativeError").asDouble()).isBetween(1e-4, 1e-2);
    fails("quantize %q %again", "already quantized");
    Path shard = path("q/model-00002-of-00003.safetensors");
    Files.delete(shard);
    fails("inspect %q", shard.toString(), "missing");
    Files.copy(path("q/model-00001-of-00003.safetensors"), shard);
    fails("dequantize %q %mixed", shard.toString(), "is also in");
  }

  @Test
  void appliesFp8ScalesAndDropsThemFromTheConfiguration() throws IOException {
    Path input =
        new Weights()
            .add("fc.weight", DType.F8_E4M3, 64, 128)
            .add("fc.weight_scale", DType.F32, new float[] {0.01f}, 1)
            .add("fc.input_scale", 1)
            .save(path("in/model.safetensors"));
    Files.writeString(
        path("in/config.json"),
        "{\"a\":{\"quantization_config\":{\"quant_method\":\"fp8\"}},\"dtype\":\"fp8\"}");
    Files.writeString(
        path("in/params.json"), "{\"dim\":1,\"quantization\":{\"qformat_weight\":\"fp8_e4m3\"}}");
    Files.writeString(path("in/hf_quant_config.json"), "{}");
    succeeds("quantize %in %q --keep *.input_scale");
    succeeds("dequantize %q %back");
    Path back = path("back/model.safetensors");
    assertThat(Weights.describe(back)).containsExactly("'fc.weight' F32 [64, 128]");
    assertThat(
            Weights.relativeError(
                Weights.read(back, "fc.weight"), Weights.read(input, "fc.weight")))
        .isLessThan(0.01);
    assertThat(path("back/config.json")).content().contains("\"a\"").doesNotContain("fp8");
    assertThat(path("back/params.json")).content().contains("dim").doesNotContain("fp8");
    assertThat(path("back/hf_quant_config.json")).doesNotExist();
  }

  @Test
  void writesNpyInTheTypeAskedFor() throws IOException {
    new Weights().add("w", DType.BF16, 5, 40).save(path("in"));
    succeeds("quantize %in %q");
    succeeds("dequantize %q %a.npy");
    succeeds("dequantize %q %b.npy --dtype f16");
    assertThat(Weights.describe(path("a.npy"))).containsExactly("'array' F32 [5, 40]");
    assertThat(Weights.describe(path("b.npy"))).containsExactly("'array' F16 [5, 40]");
    fails("dequantize %q %c.npy --dtype bf16", "cannot hold BF16");

    new Weights().add("v", DType.BF16, 9).save(path("in"));
    succeeds("quantize %in %q --force");
    succeeds("dequantize %q %a.npy --force");
    assertThat(Weights.read(path("a.npy"), "array")).isEqualTo(Weights.read(path("in"), "v"));

    mixedFile();
    succeeds("quantize %in %q --force");
    fails("dequantize %q %c.npy", "holds one tensor");
  }

  @Test
  void warnsWhenHalfPrecisionClips() throws IOException {
    new Weights().add("w", DType.F32, new float[] {1e6f, 0, 5, 7}, 1, 4).save(path("in"));
    succeeds("quantize %in %q");
    assertThat(succeeds("dequantize %q %back --dtype f16").err).contains("warning", "65504");
  }

  @Test
  void multipliesANamedTensorWithAVector() throws IOException {
    mixedFile();
    new Weights().add("x", 256).save(path("x.npy"));
    succeeds("quantize %in %q");
    fails("matmul %q %x.npy %y.npy", "8 tensors", "--tensor");
    fails("matmul %q %x.npy %y.npy --tensor experts", "60 x 172", "1 x 256");
    fails("matmul %q %x.npy %y.npy --tensor wide --table", "--table");
    fails("matmul %x.npy %x.npy %y.npy --tensor wide", "--tensor");
    succeeds("matmul %q %x.npy %y.npy --tensor wide --estimator unbiased");
    succeeds("matmul %x.npy %in %exact.npy --tensor wide");
    assertThat(Weights.describe(path("y.npy"))).containsExactly("'array' F32 [32, 1]");
    assertThat(
            Weights.relativeError(
                Weights.read(path("y.npy"), "array"), Weights.read(path("exact.npy"), "array")))
        .isLessThan(0.02);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "''|64x96|[5, 70]",
        "' --transpose w'|64x96|[5, 70]",
        "' --transpose w'|3x64x32|[2, 17, 6]"
      })
  void namesTheValueThatIsNotFiniteAndKeepsWhatIsFinished(String flags, String shape, String index)
      throws IOException {
    float[] values = Weights.gaussian(1, 64 * 96);
    values[shape.equals("64x96") ? 5 * 96 + 70 : (2 * 64 + 17) * 32 + 6] = Float.NaN;
    new Weights()
        .add("fine", 64, 64)
        .add("w", DType.F32, values, Weights.shape(shape))
        .save(path("in"));
    Result failed = latq("quantize %in %q" + flags);
    assertThat(failed.status).isEqualTo(1);
    assertThat(failed.err).contains(path("in").toString(), "'w'", "NaN", index);
    assertThat(folder.toFile().list()).containsExactlyInAnyOrder("in", "q.latq-partial");
    assertThat(succeeds("quantize %in %q --keep w").err).contains("kept 1 coded tensor");
    succeeds("quantize %in %fresh --keep w");
    assertThat(path("q")).hasSameBinaryContentAs(path("fresh"));
  }

  @Test
  void codesInputFirstExpertsAlongTheirInputs() throws IOException {
    Path input =
        new Weights()
            .add("experts.gate_up_proj", 3, 64, 96)
            .add("experts.down_proj", 3, 48, 64)
            .save(path("in"));
    succeeds("quantize %in %q");
    JsonNode up = json("compare %in %q --json").at("/tensors/0");
    assertThat(List.of(up.get("rows").asInt(), up.get("columns").asInt())).containsExactly(288, 64);
    succeeds("dequantize %q %back");
    String name = "experts.gate_up_proj";
    assertThat(Weights.relativeError(Weights.read(path("back"), name), Weights.read(input, name)))
        .isLessThan(0.01)
        .isCloseTo(up.get("relativeError").asDouble(), withinPercentage(1));
    new Weights().add("x", 2, 96).save(path("x.npy"));
    succeeds("matmul %x.npy %q %coded.npy --tensor " + name);
    succeeds("matmul %x.npy %back %restored.npy --tensor " + name);
    assertThat(path("coded.npy")).hasSameBinaryContentAs(path("restored.npy"));
  }

  @Test
  void saysWhenAnExtensionPromisesAnotherFormat() throws IOException {
    new Weights().add("w", 8, 64).save(path("in.npy"));
    assertThat(succeeds("quantize %in.npy %q.GGUF").err).contains("warning", "safetensors");
    assertThat(succeeds("dequantize %q.GGUF %back.ckpt").err).contains("warning", "safetensors");
    assertThat(succeeds("matmul %in.npy %in.npy %y.safetensors").err).contains("warning", ".npy");
    assertThat(succeeds("quantize %in.npy %q.latq").err + succeeds("dequantize %q.latq %r.npy").err)
        .doesNotContain("warning");
  }

  @Test
  void givesEveryTensorTheSameKeys() throws IOException {
    mixedFile();
    succeeds("quantize %in %q");
    for (String line : new String[] {"inspect %q --json", "compare %in %q --json"}) {
      Set<Set<String>> keys = new HashSet<>();
      for (JsonNode tensor : json(line).get("tensors")) {
        Set<String> own = new HashSet<>();
        tensor.fieldNames().forEachRemaining(own::add);
        keys.add(own);
        if (tensor.get("name").asText().endsWith("bias")) {
          assertThat(tensor.get("bitsPerWeight").asDouble()).isEqualTo(32);
        }
      }
      assertThat(keys).hasSize(1);
    }
  }

  @Test
  void saysWhatIsLeftOutInTheLogAndTheSummary() throws IOException {
    Files.copy(Inputs.FOLDER.resolve("arrays.pt"), path("in"));
    Result result = succeeds("quantize %in %q --report %r.json");
    assertThat(result.err).contains("warning", "'array'", "'nested.0.a'");
    assertThat(result.out).contains("Left out, a pickled array, not a tensor: array");
    assertThat(new ObjectMapper().readTree(path("r.json").toFile()).at("/inputs/0/fate").asText())
        .isEqualTo("leftOut");
  }

  @Test
  void namesTheLocaleThatCannotSpellAFile() throws Exception {
    new Weights().add("w", 64, 64).save(path("in/model.safetensors"));
    // Made by the shell, since this JVM's own locale may be such a one.
    String touch = "touch \"$(printf 'r\\303\\251sum\\303\\251')\"";
    assertThat(
            new ProcessBuilder("sh", "-c", touch).directory(path("in").toFile()).start().waitFor())
        .isZero();
    Forked ascii =
        Forked.run(
            folder,
            Map.of("LC_ALL", "C"),
            List.of(),
            Main.class.getName(),
            "quantize",
            "in",
            "q",
            "--dry-run");
    assertThat(ascii.status()).isEqualTo(1);
    assertThat(ascii.err()).contains("LC_ALL=C.UTF-8").doesNotContain("Exception");
  }

  @Test
  void neverWritesOverAnInputOrThroughALink() throws IOException {
    Path input = mixedFile();
    Files.createSymbolicLink(path("soft"), input);
    Files.createLink(path("hard"), input);
    for (String output : new String[] {"in", "soft", "hard", "none/../in"}) {
      fails("quantize %in %" + output + " --force", "same as the input");
    }
    fails("quantize %in %r.json --report %r.json", "file of the output");

    Weights.shardedModel(path("model"));
    fails("quantize %model %model/sub --force", "inside each other");
    Files.createSymbolicLink(
        Files.createDirectory(path("out")).resolve("head"), path("model/head"));
    fails("quantize %model %out --force", "same as the input");

    Files.createSymbolicLink(path("q"), Files.writeString(path("precious"), "kept"));
    fails("quantize %in %q", "--force");
    succeeds("quantize %in %q --force");
    assertThat(path("precious")).hasContent("kept");
    fails("dequantize %q %q --force", "same as the input");
    fails("dequantize %q %out --force", "is a folder");
  }

  @Test
  void refusesADamagedFileInEveryCommand() throws IOException {
    new Weights().add("w", 8, 64).save(path("in.npy"));
    succeeds("quantize %in.npy %q");
    byte[] bytes = Files.readAllBytes(path("q"));
    bytes[bytes.length - 40] ^= 4;
    Files.write(path("q"), bytes);
    for (String line :
        new String[] {
          "inspect %q", "dequantize %q %x.npy", "compare %in.npy %q", "matmul %q %in.npy %x.npy"
        }) {
      fails(line, "damaged", "CRC");
    }
    fails("inspect %in.npy", "not a latq file");
    fails("inspect %absent", "no such file");
  }

  @Test
  void reportsMeasuredErrorsAndKeepsNamesAsText() throws IOException {
    new Weights()
        .add("<script>\033[2J", 64, 64)
        .add("zero", DType.F32, new float[64 * 64], 64, 64)
        .add("<b>\033", 3)
        .save(path("in"));
    assertThat(succeeds("quantize %in %q --report %r.html").out)
        .contains("measured", "<script>\\u001b[2J")
        .doesNotContain("\033");
    assertThat(path("r.html"))
        .content(UTF_8)
        .contains("&lt;script&gt;", "<circle")
        .doesNotContain("<script", "<b>", "NaN", "Infinity", "http");
    fails("quantize %in %q2 --report %r.html", "--force");
    succeeds("quantize %in %q2 --report %r.json");
    assertThat(new ObjectMapper().readTree(path("r.json").toFile()).findValues("relativeError"))
        .hasSize(4)
        .isEqualTo(json("compare %in %q --json").findValues("relativeError"));
  }

  @Test
  void measuresTheErrorUnderAFullCalibration() throws IOException {
    new Weights().add("a", 64, 64).add("b", 64, 64).save(path("in"));
    float[] moments = new float[64 * 64];
    for (int i = 0; i < moments.length; i++) {
      moments[i] = (float) Math.pow(0.9, Math.abs(i / 64 - i % 64));
    }
    new Weights().add("a", DType.F32, moments, 64, 64).save(path("moments"));
    Result result = succeeds("quantize %in %q --calibration %moments");
    assertThat(result.err).contains("warning", "no entry", "'b'");
    double error = json("compare %in %q --json").at("/tensors/0/relativeError").asDouble();
    assertThat(result.out).contains(String.format(Locale.ROOT, "%.3e", error), "calibrated");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "quantize %in|OUT",
        "quantise %in %q|quantize",
        "quantize %in %q --bits 9|between 0.25 and 8",
        "quantize %in %q --bits NaN|between 0.25 and 8",
        "quantize %in %q --bits 3 --q 8|give one of them",
        "quantize %in %q --q 1|between 2 and 256",
        "quantize %in %q --bits-for w|GLOB=B",
        "quantize %in %q --bits-for w=20|between 0.25 and 8",
        "quantize %in %q --part 0/2|from 1 to N",
        "quantize %in %q --part half|I/N",
        "quantize %in %q --keep [|pattern",
        "quantize %in %q --report r.txt|.json or .html",
        "quantize %in %q --lattice e9|--lattice",
        "quantize %in %q --states 1024|--lattice trellis",
        "inspect %in --device gpu7|gpu7",
        "dequantize %in %q --dtype i8|--dtype",
        "--quiet|Commands:"
      })
  void wrongUsageIsStatusTwo(String line, String words) {
    Result result = latq(line);
    assertThat(result.status).isEqualTo(2);
    assertThat(result.err).contains(words);
    assertThat(result.out).isEmpty();
  }

  @Test
  void quietKeepsResultsAndDropsTheLog() throws IOException {
    mixedFile();
    assertThat(succeeds("quantize %in %q -v").err).contains("wrote 'wide'");
    Result quiet = succeeds("--force quantize %in %q --quiet");
    assertThat(quiet.err).isEmpty();
    assertThat(quiet.out).contains("bits per weight");
  }

  @Test
  void printsHelpVersionAndCompletion() {
    assertThat(succeeds("quantize --help").out).contains("--bits-for", "--device");
    assertThat(succeeds("matmul --version").out).startsWith("latq ");
    assertThat(succeeds("completion").out).contains("complete -F", "--no-column-scales");
  }

  @Test
  void theManualAndTheParserKnowTheSameFlags() throws IOException {
    String manual = Files.readString(Path.of("docs/command-line.md"));
    Set<String> flags = new HashSet<>();
    for (CommandLine command : Main.commandLine().getSubcommands().values()) {
      assertThat(manual).contains("latq " + command.getCommandName());
      command.getCommandSpec().options().forEach(option -> flags.add(option.longestName()));
    }
    String pages =
        manual
            + Files.readString(Path.of("docs/chat.md"))
            + Files.readString(Path.of("docs/serving.md"));
    Matcher mentions = Pattern.compile("--[a-z][a-z-]*").matcher(pages);
    assertThat(mentions.results().map(MatchResult::group).distinct())
        .containsExactlyInAnyOrderElementsOf(flags);
  }
}
