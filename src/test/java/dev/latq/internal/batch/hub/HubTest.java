package dev.latq.internal.batch.hub;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latq.LatqException;
import dev.latq.internal.batch.hub.MockHub.Request;
import dev.latq.testing.Forked;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class HubTest {
  private static final String WEIGHTS = "model.safetensors";
  private static final HubName NAME = new HubName("org/name", "main");

  private final byte[] weights = new byte[100_000];
  private final Map<String, String> environment = new HashMap<>();
  private MockHub hub;
  @TempDir Path home;

  @BeforeEach
  void start() throws IOException {
    new Random(1).nextBytes(weights);
    hub = new MockHub();
    hub.files.put(WEIGHTS, weights);
    hub.files.put("config.json", "{}".getBytes(UTF_8));
    environment.put("HF_HOME", home.toString());
    environment.put("HF_ENDPOINT", hub.endpoint() + "/");
  }

  @AfterEach
  void stop() {
    hub.close();
  }

  private Path fetch() {
    return new Hub(NAME, environment).folder((item, done, total) -> true);
  }

  private List<Request> toStorage() {
    return hub.requests.stream().filter(Request::toStorage).toList();
  }

  private void assertRefused(String... words) {
    assertThatThrownBy(this::fetch)
        .isInstanceOf(LatqException.class)
        .hasMessageContainingAll(words);
  }

  @Test
  void aModelLandsInTheCacheAndIsFetchedOnce() {
    hub.files.put("pytorch_model.bin", weights);
    hub.files.put("1 Pooling/config.json", "[]".getBytes(UTF_8));
    Path folder = fetch();
    Path entry = home.resolve("hub/models--org--name");
    assertThat(folder).isEqualTo(entry.resolve("snapshots/" + hub.commit));
    assertThat(folder.resolve(WEIGHTS)).isSymbolicLink().hasBinaryContent(weights);
    assertThat(folder.resolve("1 Pooling/config.json")).hasContent("[]");
    assertThat(entry.resolve("refs/main")).hasContent(hub.commit);
    assertThat(hub.requests).noneMatch(request -> request.path().contains("pytorch"));
    assertThat(HubName.ofSnapshot(folder)).contains(new HubName("org/name", hub.commit));

    hub.requests.clear();
    assertThat(fetch()).isEqualTo(folder);
    assertThat(hub.requests).hasSize(1);

    hub.commit = "b".repeat(40);
    assertThat(fetch().resolve(WEIGHTS))
        .hasBinaryContent(weights)
        .isNotEqualTo(folder.resolve(WEIGHTS));
    assertThat(toStorage()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theTokenGoesToTheHubAlone(boolean stored) throws IOException {
    if (stored) {
      Files.writeString(home.resolve("token"), "made-up\n");
    } else {
      environment.put("HF_TOKEN", "made-up");
    }
    fetch();
    assertThat(toStorage()).isNotEmpty();
    assertThat(hub.requests)
        .allSatisfy(r -> assertThat(r.token()).isEqualTo(r.toStorage() ? null : "Bearer made-up"));
  }

  @Test
  void theCommandLineTakesAName() throws IOException, InterruptedException {
    hub.files.put(WEIGHTS, Files.readAllBytes(Path.of("test-data/sample.safetensors")));
    // Empty values hide those of the user who runs the tests.
    Stream.of(
            "HF_TOKEN",
            "HF_TOKEN_PATH",
            "HF_HUB_CACHE",
            "HUGGINGFACE_HUB_CACHE",
            "HF_HUB_OFFLINE",
            "TRANSFORMERS_OFFLINE")
        .forEach(name -> environment.put(name, ""));
    String[] words = {"quantize", "hf:org/name@v1", "out", "--device=cpu"};
    Forked run = Forked.run(home, environment, List.of(), "dev.latq.cli.Main", words);
    assertThat(run.status()).as(run.err()).isZero();
    assertThat(home.resolve("out").toFile().list()).containsOnly(WEIGHTS, "config.json");
    assertThat(hub.requests.get(0).path()).endsWith("/revision/v1");
  }

  @Test
  void aMistypedTokenIsNotPrinted() {
    environment.put("HF_TOKEN", "made\nup");
    assertThatThrownBy(this::fetch)
        .hasMessageContaining("HF_TOKEN")
        .hasMessageNotContaining("made");
  }

  @Test
  void aBrokenConnectionIsResumed() {
    hub.mostBytes = 20_000;
    assertThat(fetch().resolve(WEIGHTS)).hasBinaryContent(weights);
    assertThat(toStorage())
        .map(Request::range)
        .containsExactly(null, "bytes=20000-", "bytes=40000-", "bytes=60000-", "bytes=80000-");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theNextRunGoesOn(boolean knowsRanges) {
    hub.knowsRanges = knowsRanges;
    hub.lastByte = 30_000;
    assertRefused("hf:org/name", WEIGHTS, "goes on where it stopped");
    environment.put("HF_HUB_OFFLINE", "1");
    assertRefused("HF_HUB_OFFLINE");

    environment.put("HF_HUB_OFFLINE", "0");
    hub.lastByte = Integer.MAX_VALUE;
    hub.requests.clear();
    assertThat(fetch().resolve(WEIGHTS)).hasBinaryContent(weights);
    assertThat(toStorage()).map(Request::range).containsExactly("bytes=30000-");
  }

  @Test
  void aListenerCancels() {
    assertThatThrownBy(() -> new Hub(NAME, environment).folder((item, done, total) -> done < 100))
        .isInstanceOf(CancellationException.class);
    assertThat(fetch().resolve(WEIGHTS)).hasBinaryContent(weights);
  }

  @Test
  void wrongBytesAreNotKept() {
    hub.flipsABit = true;
    assertRefused(WEIGHTS, "does not match its hash");
    assertThat(home.resolve("hub/models--org--name/blobs").toFile().list()).hasSize(1);
  }

  @Test
  void damageInTheCacheIsFoundAndMended() throws IOException {
    Files.write(fetch().resolve(WEIGHTS), new byte[weights.length]);
    environment.put("HF_HUB_OFFLINE", "true");
    assertRefused(WEIGHTS, "damaged");
    environment.remove("HF_HUB_OFFLINE");
    assertThat(fetch().resolve(WEIGHTS)).hasBinaryContent(weights);
  }

  @Test
  void theCacheServesOfflineAndWhileTheHubIsDown() {
    hub.status = 503;
    assertRefused("cannot be reached", "503");
    hub.status = 200;
    Path folder = fetch();
    hub.status = 503;
    assertThat(fetch()).isEqualTo(folder);
    hub.requests.clear();
    environment.put("HF_HUB_OFFLINE", "1");
    assertThat(fetch()).isEqualTo(folder);
    assertThat(hub.requests).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({
    "401, RepoNotFound, Check the name",
    "403, GatedRepo, accept its terms",
    "404, RevisionNotFound, Check the revision"
  })
  void aRefusalHasItsCure(int status, String code, String cure) {
    hub.status = status;
    hub.errorCode = code;
    assertRefused("hf:org/name", "status " + status, cure);
  }

  @Test
  void nothingLeadsOutOfTheCacheOrOffTheWeb() {
    hub.storageAddress = home.toUri().toString();
    assertRefused("redirects to an address that is invalid");
    hub.files.put("../outside.json", new byte[1]);
    assertRefused("'../outside.json'", "no path within a folder");
  }

  @Test
  void namesAreChecked() {
    assertThat(HubName.of(Path.of("hf:a/b.1@refs/pr/2")))
        .contains(new HubName("a/b.1", "refs/pr/2"));
    assertThat(HubName.of(Path.of("./hf:a/b"))).isEmpty();
    for (String wrong : List.of("hf:", "hf:a/b/c", "hf:../b", "hf:a/b@../c", "hf:a/b@", "hf:a b")) {
      assertThatThrownBy(() -> HubName.of(Path.of(wrong))).hasMessageContaining("hf:ORG/NAME");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          LICENSE tokenizer.model model.safetensors.index.json model-00001-of-00001.safetensors \
          | consolidated.safetensors pytorch_model.bin.index.json original/params.json README.md
          config.json pytorch_model.bin \
          | model.safetensors.index.json tf_model.h5 onnx/model.onnx training_args.bin a.gguf .a.json
          model_index.json unet/config.json unet/diffusion_pytorch_model.safetensors \
          | all.safetensors unet/diffusion_pytorch_model.fp16.safetensors checkpoint-5/model.safetensors
          """)
  void onlyOneSetOfWeightsIsNeeded(String needed, String others) {
    assertThat(NeededFiles.among(List.of((others + " " + needed).split(" ", -1)), NAME))
        .containsExactly(needed.split(" ", -1));
  }

  @Test
  void aRepositoryWithNoOneModelIsRefused() {
    assertThatThrownBy(() -> NeededFiles.among(List.of("a-Q4.gguf", "a-F16.gguf"), NAME))
        .hasMessageContaining("2 GGUF files");
    assertThatThrownBy(() -> NeededFiles.among(List.of("config.json", "model.onnx"), NAME))
        .hasMessageContaining("no weights");
  }
}
