package dev.latq.internal.generation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.model.Sampling;
import dev.latq.model.Sequence;
import dev.latq.testing.TextModels;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BatchTest {
  private static final int TOKENS = 24;

  @TempDir static Path folder;
  private static TextRuntime runtime;

  @BeforeAll
  static void load() throws IOException {
    runtime = TextRuntime.load(TextModels.random(folder), TextModels.IN_JAVA.withChunk(16));
  }

  @AfterAll
  static void close() {
    runtime.close();
  }

  /** The penalty counts drawn tokens, which a task must remember when it loses its cache. */
  private static Task task(String prompt, int tokens) {
    Sampling sampling =
        Sampling.GREEDY.withTemperature(0.5).withPresencePenalty(-2).withSeed(prompt.hashCode());
    return new Task(
        runtime.text().textPrompt(prompt),
        runtime.text().textAnswer(List.of()),
        sampling,
        tokens,
        OptionalInt.of(2),
        false);
  }

  private static List<Step> read(Ticket ticket) throws InterruptedException {
    List<Step> steps = new ArrayList<>();
    while (steps.isEmpty() || steps.get(steps.size() - 1).end() == null) {
      steps.add(ticket.poll(TimeUnit.MINUTES.toNanos(2)).orElseThrow());
    }
    return steps;
  }

  private static int cachedTokens(Batch batch, String prompt) throws InterruptedException {
    return read(batch.submit(task(prompt, 1)).orElseThrow()).get(0).end().cachedTokens();
  }

  @Test
  void tasksThatOutgrowTheCacheTakeTurnsAndDrawTheSame() throws InterruptedException {
    // Each begins in one page, and ends in the second. There are three pages for three tasks.
    long page = runtime.model().cacheBytes(1);
    int pageTokens =
        IntStream.iterate(1, n -> n + 1)
            .filter(n -> runtime.model().cacheBytes(n + 1) > page)
            .findFirst()
            .orElseThrow();
    List<String> prompts =
        List.of("a", "b", "c").stream().map(text -> text.repeat(pageTokens - 10)).toList();
    try (Batch batch = new Batch(runtime.model(), new Batch.Limits(8, 0, 3 * page))) {
      assertThat(runtime.model().cacheBytes(batch.context())).isEqualTo(3 * page);
      assertThat(runtime.model().cacheBytes(batch.context() + 1)).isEqualTo(4 * page);
      List<Ticket> tickets =
          prompts.stream().map(text -> batch.submit(task(text, TOKENS)).orElseThrow()).toList();
      boolean together = false;
      boolean paused = false;
      for (Batch.Load load = batch.load(); load.running() + load.waiting() > 0; ) {
        assertThat(load.cacheBytes()).isLessThanOrEqualTo(3 * page);
        together |= load.running() == 3;
        paused |= together && load.waiting() > 0;
        Thread.sleep(1);
        load = batch.load();
      }
      assertThat(paused).isTrue();
      for (int i = 0; i < prompts.size(); i++) {
        Task alone = task(prompts.get(i), TOKENS);
        try (Sequence text = runtime.model().newSequence()) {
          text.append(alone.prompt());
          assertThat(read(tickets.get(i)))
              .hasSize(TOKENS)
              .allSatisfy(
                  step ->
                      assertThat(step.odds().drawn().token())
                          .isEqualTo(text.draw(alone.sampling())));
        }
      }
    }
  }

  @Test
  void aPromptTakesTheCacheOfOneThatBeganAlikeAndSparesTheOthers() throws InterruptedException {
    try (Batch batch = new Batch(runtime.model(), new Batch.Limits(2, 0, 1 << 30))) {
      assertThat(cachedTokens(batch, "system: one long talk")).isZero();
      assertThat(cachedTokens(batch, "system: hi")).isZero();
      assertThat(cachedTokens(batch, "system: ho")).isEqualTo(8);
      assertThat(cachedTokens(batch, "system: one long talk goes on")).isGreaterThanOrEqualTo(20);
    }
  }

  @Test
  void closingCancelsTheTasks() {
    Batch batch = new Batch(runtime.model(), new Batch.Limits(1, 1, 1 << 30));
    Ticket first = batch.submit(task("a".repeat(399), 1)).orElseThrow();
    Ticket second = batch.submit(task("b", 1)).orElseThrow();
    assertThat(batch.submit(task("c", 1))).isEmpty();
    batch.close();
    assertThatThrownBy(() -> read(first)).isInstanceOf(CancellationException.class);
    assertThatThrownBy(() -> read(second)).isInstanceOf(CancellationException.class);
    assertThatThrownBy(() -> batch.submit(task("d", 1))).isInstanceOf(CancellationException.class);
  }
}
