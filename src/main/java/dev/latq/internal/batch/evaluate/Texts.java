package dev.latq.internal.batch.evaluate;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.LatqException;
import dev.latq.internal.format.Problems;
import dev.latq.internal.model.config.DecoderConfig;
import dev.latq.internal.text.JsonValues;
import dev.latq.internal.text.MarkedText;
import dev.latq.internal.text.TextFile;
import dev.latq.internal.text.chat.Conversation;
import dev.latq.internal.text.chat.Message;
import dev.latq.internal.text.chat.ModelText;
import dev.latq.internal.text.tokenizer.Tokenizer;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Turns text and conversations into windows of a model's tokens. */
public final class Texts {
  /** The most tokens of a window. */
  public static final int WINDOW = 512;

  private static final int MOST_BYTES = 64 << 20;

  /** Some templates show the date, which must not change an output. */
  private static final LocalDateTime ANY_DAY = LocalDateTime.of(2025, 1, 1, 0, 0);

  private static final String FORM =
      "Each line must be a JSON object with \"text\", or with \"messages\" that each have a \"role\" and a \"content\".";

  private final Path folder;
  private final ModelText text;
  private final int vocabulary;
  private final int window;
  private final boolean chats;

  public Texts(Path folder, DecoderConfig config) {
    this.folder = folder;
    text = ModelText.open(folder);
    vocabulary = config.sizes().vocabulary();
    window = Math.min(WINDOW, config.contextLength());
    chats = hasTemplate(text);
  }

  private static boolean hasTemplate(ModelText text) {
    try {
      text.template();
      return true;
    } catch (LatqException none) {
      return false;
    }
  }

  public Tokenizer tokenizer() {
    return text.tokenizer();
  }

  /** A conversation in the model's chat format, or as paragraphs if it has none. */
  public int[] chat(List<Message> messages) {
    return known(
        chats
            ? tokenizer().encode(text.template().render(new Conversation(messages), ANY_DAY))
            : whole(
                messages.stream()
                    .map(each -> each.content() + "\n\n")
                    .collect(Collectors.joining())));
  }

  /** What begins every text, such as BOS. */
  public int[] opening() {
    return known(whole(""));
  }

  private int[] whole(String plain) {
    return tokenizer().encodeWhole(MarkedText.marked(plain));
  }

  private int[] known(int[] tokens) {
    if (Arrays.stream(tokens).anyMatch(token -> token >= vocabulary)) {
      throw Problems.of(
          folder,
          "its tokenizer gives tokens beyond the model's " + vocabulary,
          "Check that tokenizer.json belongs to these weights.");
    }
    return tokens;
  }

  /** At most so many tokens of a file, in windows that are spread over it. */
  public List<int[]> read(Path file, int tokens) {
    List<int[]> windows = windows(file, TextFile.read(file, MOST_BYTES));
    if (windows.isEmpty()) {
      throw Problems.of(file, "it holds no text of two tokens or more", "Name a longer text.");
    }
    return spread(windows, tokens);
  }

  /** The same of the prose, the source code and the chat that come with latq. */
  public List<int[]> shipped(int tokens) {
    List<int[]> windows = new ArrayList<>();
    for (String name : List.of("prose.txt", "code.txt", "chat.jsonl")) {
      windows.addAll(windows(Path.of(name), resource(Texts.class, name)));
    }
    return spread(windows, tokens);
  }

  /** A text that lies beside a class. */
  public static String resource(Class<?> beside, String name) {
    try (InputStream in = beside.getResourceAsStream(name)) {
      return new String(Objects.requireNonNull(in).readAllBytes(), UTF_8).replace("\r\n", "\n");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private List<int[]> windows(Path file, String content) {
    List<int[]> windows = new ArrayList<>();
    if (!isJsonLines(file, content)) {
      cut(known(whole(content)), windows);
      return windows;
    }
    int number = 0;
    for (String line : content.split("\n", -1)) {
      number++;
      if (!line.isBlank()) {
        cut(document(file, number, line), windows);
      }
    }
    return windows;
  }

  private static boolean isJsonLines(Path file, String content) {
    String name = file.toString().toLowerCase(Locale.ROOT);
    return name.endsWith(".jsonl")
        || name.endsWith(".ndjson")
        || JsonValues.parseObject(content.lines().findFirst().orElse(""))
            .filter(first -> first.containsKey("text") || first.containsKey("messages"))
            .isPresent();
  }

  private int[] document(Path file, int number, String line) {
    Map<?, ?> members = JsonValues.parseObject(line).orElse(Map.of());
    if (members.get("messages") instanceof List<?> turns && !turns.isEmpty()) {
      try {
        return chat(turns.stream().map(Texts::message).toList());
      } catch (LatqException e) {
        throw Problems.of(file, "in line " + number + ", " + e.getMessage(), FORM);
      }
    } else if (members.get("text") instanceof String plain) {
      return known(whole(plain));
    }
    throw Problems.of(file, "line " + number + " holds neither text nor messages", FORM);
  }

  private static Message message(@Nullable Object turn) {
    if (turn instanceof Map<?, ?> members
        && members.get("role") instanceof String role
        && members.get("content") instanceof String content) {
      return new Message(role, content);
    }
    throw new LatqException("a message lacks a role, or a content that is a string");
  }

  /** Each window begins as a text does. One token alone predicts nothing, and is left out. */
  private void cut(int[] document, List<int[]> windows) {
    int[] opening = opening();
    for (int first = 0, end; first < document.length; first = end) {
      int[] start = first == 0 ? new int[0] : opening;
      end = Math.min(document.length, first + Math.max(1, window - start.length));
      int[] tokens =
          IntStream.concat(Arrays.stream(start), Arrays.stream(document, first, end)).toArray();
      if (tokens.length > 1) {
        windows.add(tokens);
      }
    }
  }

  private static List<int[]> spread(List<int[]> windows, int tokens) {
    long all = windows.stream().mapToLong(each -> each.length).sum();
    List<int[]> taken = new ArrayList<>();
    long passed = 0;
    long count = 0;
    for (int[] window : windows) {
      passed += window.length;
      if (count * all < tokens * passed && tokens - count > 1) {
        int length = (int) Math.min(window.length, tokens - count);
        taken.add(Arrays.copyOf(window, length));
        count += length;
      }
    }
    return taken;
  }
}
