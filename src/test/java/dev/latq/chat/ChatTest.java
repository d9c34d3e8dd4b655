package dev.latq.chat;

import static dev.latq.testing.TextModels.GREETING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.chat.Chat.Message;
import dev.latq.model.ContextFullException;
import dev.latq.model.Sampling;
import dev.latq.testing.TextModels;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ChatTest {
  private static final int CONTEXT = 160;

  @TempDir static Path folder;
  private static TextModel counting;

  @BeforeAll
  static void load() throws IOException {
    counting =
        TextModel.load(TextModels.counting(folder), TextModels.IN_JAVA.withContextLength(CONTEXT));
  }

  @AfterAll
  static void close() {
    counting.close();
  }

  @Test
  void streamsAReplyAndRemembersIt() {
    try (Chat chat = counting.newChat()) {
      Reply reply = chat.ask("Hi");
      assertThat(reply).containsExactly("Hello", " wor", "ld é", "\u001b[2J", "!");
      assertThat(reply.text()).isEqualTo(GREETING);
      assertThat(reply.ending()).isEqualTo(Reply.Ending.COMPLETE);
      assertThat(reply.tokens()).isEqualTo(6);
      assertThat(chat.messages())
          .containsExactly(new Message("user", "Hi"), new Message("assistant", GREETING));
      assertThat(chat.ask("More").cachedTokens()).isGreaterThanOrEqualTo(reply.promptTokens() - 1);
    }
  }

  @Test
  void aTextEndsAtAStopStringALimitOrTheContext() {
    ReplyOptions options = ReplyOptions.defaults();
    assertThat(counting.generate("a", options.withStops(List.of("cx", "efg"))))
        .containsExactly("b", "cd");
    Reply limited = counting.generate("a", options.withMaxTokens(2).withStops(List.of("cd")));
    assertThat(limited.text()).isEqualTo("bc");
    assertThat(limited.ending()).isEqualTo(Reply.Ending.MAX_TOKENS);
    Reply full = counting.generate("a".repeat(CONTEXT - 3));
    assertThat(full.text()).isEqualTo("bcd");
    assertThat(full.ending()).isEqualTo(Reply.Ending.CONTEXT_FULL);
  }

  @Test
  void aCancelledReplyStaysAsFarAsItCame() {
    try (Chat chat = counting.newChat()) {
      Reply first = chat.ask("1");
      assertThat(first.iterator().next()).isEqualTo("Hello");
      CompletableFuture.runAsync(first::cancel).join();
      assertThat(first.text()).isEqualTo("Hello");
      assertThat(first.ending()).isEqualTo(Reply.Ending.CANCELLED);

      Reply unread = chat.ask("2");
      Reply interrupted = chat.ask("3");
      assertThat(unread.ending()).isEqualTo(Reply.Ending.CANCELLED);
      Thread.currentThread().interrupt();
      Reply.Ending ending = interrupted.ending();
      assertThat(Thread.interrupted()).isTrue();
      assertThat(ending).isEqualTo(Reply.Ending.CANCELLED);

      assertThat(chat.ask("4").text()).isEqualTo(GREETING);
      assertThat(chat.messages().stream().map(Message::content))
          .containsExactly("1", "Hello", "2", "", "3", "", "4", GREETING);
    }
  }

  @Test
  void aFullContextDropsTheOldestTurnsAndKeepsTheSystemMessage() {
    try (Chat chat = counting.newChat(List.of(new Message("system", "S")))) {
      int dropped = 0;
      for (int turn = 0; turn < 12; turn++) {
        Reply reply = chat.ask("question " + turn);
        assertThat(reply.text()).isEqualTo(GREETING);
        dropped += reply.droppedMessages();
      }
      List<Message> kept = chat.messages();
      assertThat(dropped).isPositive().isEqualTo(1 + 2 * 12 - kept.size());
      assertThat(kept)
          .startsWith(new Message("system", "S"), new Message("user", "question " + dropped / 2));

      assertThatThrownBy(() -> chat.ask("x".repeat(CONTEXT)))
          .isInstanceOf(ContextFullException.class);
      assertThat(chat.messages()).isEqualTo(kept);
    }
  }

  @Test
  void theCacheChangesNoReplyAndTheFolderGivesTheDefaults(@TempDir Path other) throws IOException {
    Path random = TextModels.random(other);
    Files.writeString(
        random.resolve("generation_config.json"),
        "{\"do_sample\": true, \"temperature\": 2, \"top_k\": 0, \"max_new_tokens\": 12}");
    try (TextModel model = TextModel.load(random, TextModels.IN_JAVA);
        Chat chat = model.newChat()) {
      assertThat(model.sampling()).isEqualTo(Sampling.GREEDY.withTemperature(2));
      ReplyOptions seeded = ReplyOptions.defaults().withSampling(model.sampling().withSeed(3));
      assertThat(chat.ask("One", seeded).tokens()).isEqualTo(12);
      try (Chat fresh = model.newChat(chat.messages())) {
        assertThat(chat.ask("Two", seeded).text()).isEqualTo(fresh.ask("Two", seeded).text());
      }
      List<String> unseeded = List.of("a", "a", "a", "a");
      assertThat(unseeded.stream().map(text -> model.generate(text).text()).distinct())
          .hasSizeGreaterThan(1);
    }
  }
}
