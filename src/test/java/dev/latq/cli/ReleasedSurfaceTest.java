package dev.latq.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.latq.internal.device.KernelForm;
import dev.latq.internal.measure.Split;
import dev.latq.internal.verify.Verification;
import dev.latq.testing.TextModels;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import picocli.CommandLine.Model.OptionSpec;

/** Each line of a file in test-data/released is something that users were given, and keep. */
class ReleasedSurfaceTest {
  private static final Path SCRIPTS = Path.of("gradle-free-scripts");
  private static final String SAMPLE = "test-data/sample.safetensors";

  private final Set<String> surface = new TreeSet<>();
  @TempDir Path folder;

  @Test
  void nothingThatWasReleasedIsGone() throws IOException {
    addJava();
    addCommands();
    addJsonKeys();
    addJsonKeysOfLanguageModels();
    addScripts();
    addPython();
    addNames();
    // At a release, its new lines go into a new file in test-data/released.
    Files.write(Path.of("target", "surface.txt"), surface);
    Set<String> released = new TreeSet<>();
    for (Path release : list(Path.of("test-data", "released"))) {
      released.addAll(Files.readAllLines(release));
    }
    assertThat(released).isNotEmpty().filteredOn(line -> !surface.contains(line)).isEmpty();
  }

  private void addJava() {
    for (JavaClass found :
        new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("dev.latq")) {
      if (!found.getPackageName().matches("dev\\.latq\\.(internal|cli).*")
          && found.getModifiers().contains(JavaModifier.PUBLIC)) {
        Class<?> type = found.reflect();
        surface.add("java " + type.getName());
        found.getAllRawSuperclasses().forEach(parent -> addParent(type, parent));
        found.getAllRawInterfaces().forEach(parent -> addParent(type, parent));
        Stream.of(type.getConstructors()).forEach(c -> addMember(c.toGenericString()));
        Stream.of(type.getFields()).forEach(field -> addMember(field.toGenericString()));
        Stream.of(type.getDeclaredMethods())
            .filter(method -> Modifier.isPublic(method.getModifiers()) && !method.isSynthetic())
            .forEach(method -> addMember(method.toGenericString()));
      }
    }
  }

  private void addParent(Class<?> type, JavaClass parent) {
    if (!parent.isEquivalentTo(Object.class) && !parent.getName().contains(".internal.")) {
      surface.add("java " + type.getName() + " is a " + parent.getName());
    }
  }

  private void addMember(String signature) {
    surface.add("java " + signature.replaceAll("\\b(public|final|synchronized) ", ""));
  }

  private void addCommands() {
    Main.commandLine()
        .getSubcommands()
        .forEach(
            (name, command) -> {
              surface.add("command " + name);
              for (OptionSpec option : command.getCommandSpec().options()) {
                Stream.of(option.names()).forEach(flag -> surface.add("flag " + name + " " + flag));
              }
            });
  }

  private void addJsonKeys() throws IOException {
    Path model = folder.resolve("model");
    Files.copy(Path.of(SAMPLE), Files.createDirectory(model).resolve("model.safetensors"));
    String coded = folder.resolve("coded").toString();
    Path report = folder.resolve("report.json");
    latq("quantize", model.toString(), coded, "--report", report.toString());
    addKeys("json report ", new ObjectMapper().readTree(report.toFile()));
    addKeysOf("inspect", coded);
    addKeysOf("compare", model.toString(), coded);
    addKeysOf("predict");
    addKeysOf("devices");
    addKeysOf("paper", "--size=32");
    addKeysOf("bench", "--rows=16", "--columns=64", "--vectors=1", "--two-sided");
    // A run of verify takes minutes, and it prints just this record.
    Stream.of(Verification.class.getRecordComponents())
        .forEach(key -> surface.add("json verify ." + key.getName()));
    // Java has no split, so the bench above does not show it.
    Stream.of(Split.class.getRecordComponents())
        .forEach(key -> surface.add("json bench .products.split." + key.getName()));
  }

  private void addJsonKeysOfLanguageModels() throws IOException {
    String coded = TextModels.counting(folder).toString();
    String floats = folder.resolve("restored").toString();
    String text = Files.writeString(folder.resolve("text.txt"), "abcdefghijklmnop").toString();
    latq("dequantize", coded, floats);
    addKeysOf("generate", coded, "a", "--tokens=2");
    addKeysOf("tokenize", coded, text);
    addKeysOf("evaluate", floats, coded, text);
  }

  private void addKeysOf(String... words) throws IOException {
    String json = latq(Stream.concat(Stream.of(words), Stream.of("--json")).toArray(String[]::new));
    addKeys("json " + words[0] + " ", new ObjectMapper().readTree(json));
  }

  private void addKeys(String path, JsonNode node) {
    if (node.isArray()) {
      node.forEach(element -> addKeys(path, element));
    }
    node.fieldNames()
        .forEachRemaining(
            key -> {
              surface.add(path + "." + key);
              addKeys(path + "." + key, node.get(key));
            });
  }

  private static String latq(String... words) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    String[] all =
        Stream.concat(Stream.of(words), Stream.of("--device=cpu", "--quiet"))
            .toArray(String[]::new);
    assertThat(Main.run(all, new PrintStream(out, true, UTF_8), System.err)).isZero();
    return out.toString(UTF_8);
  }

  private void addScripts() throws IOException {
    for (Path script : list(SCRIPTS)) {
      if (Files.isRegularFile(script) && Files.isExecutable(script)) {
        surface.add("script " + script.getFileName());
        for (String module : matches(" ((tools\\.|latq\\._)[\\w.]+)", script)) {
          String home = module.startsWith("tools") ? "python/" : "python/src/";
          String path = home + module.replace('.', '/');
          Path source =
              SCRIPTS.resolve(
                  Files.isDirectory(SCRIPTS.resolve(path)) ? path + "/__main__.py" : path + ".py");
          matches("add(?:_argument)?\\(\\s*\"(--[\\w-]+)\"", source)
              .forEach(flag -> surface.add("script " + script.getFileName() + " " + flag));
        }
      }
    }
    matches("names = \"(--[\\w-]+)\"", Path.of("examples/gpt2/Generate.java"))
        .forEach(flag -> surface.add("script generate " + flag));
  }

  /** What users put into their environment. */
  private void addNames() throws IOException {
    Stream.of(KernelForm.values()).forEach(form -> surface.add("form " + form));
    for (Path folder : List.of(Path.of("src/main/java"), SCRIPTS)) {
      try (Stream<Path> files = Files.walk(folder)) {
        for (Path file : files.filter(Files::isRegularFile).toList()) {
          if (file.getParent().equals(SCRIPTS) || file.toString().matches(".*\\.(java|py)")) {
            matches("[\"{](LATQ_[A-Z_]+)", file).forEach(name -> surface.add("variable " + name));
          }
        }
      }
    }
  }

  private void addPython() throws IOException {
    for (Path module : list(SCRIPTS.resolve("python/src/latq"))) {
      if (Files.exists(module.resolve("__init__.py"))
          && !module.getFileName().toString().startsWith("_")) {
        surface.add("python latq." + module.getFileName());
      }
    }
    Path project = SCRIPTS.resolve("python/pyproject.toml");
    for (String table : List.of("optional-dependencies", "scripts")) {
      for (String keys : matches("(?s)\\[project\\." + table + "]\n(.*?)\n\n", project)) {
        keys.lines()
            .filter(line -> line.matches("\\w+ = .*"))
            .forEach(line -> surface.add("python " + table + " " + line.split(" ", -1)[0]));
      }
    }
    for (String all :
        matches("(?s)__all__ = \\[(.*?)]", SCRIPTS.resolve("python/src/latq/__init__.py"))) {
      Pattern.compile("\\w+")
          .matcher(all)
          .results()
          .forEach(name -> surface.add("python latq." + name.group()));
    }
  }

  private static List<String> matches(String regex, Path file) throws IOException {
    return Pattern.compile(regex)
        .matcher(Files.readString(file))
        .results()
        .map(match -> match.group(1))
        .toList();
  }

  private static List<Path> list(Path parent) throws IOException {
    try (Stream<Path> files = Files.list(parent)) {
      return files.toList();
    }
  }
}
