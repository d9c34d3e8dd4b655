package dev.latq.internal.format.safetensors;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.latq.LatqException;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.InputFile;
import dev.latq.internal.format.Json;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Resources;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Reads a safetensors header as a stream, and holds it to every rule of the format. */
public final class SafetensorsReader {
  private record Placed(Tensor tensor, long begin) implements Comparable<Placed> {
    @Override
    public int compareTo(Placed other) {
      int order = Long.compare(begin, other.begin);
      order = order != 0 ? order : Long.compare(tensor.byteLength(), other.tensor.byteLength());
      return order != 0 ? order : tensor.name().compareTo(other.tensor.name());
    }
  }

  private final InputFile file;
  private final long dataStart;
  private final Limits.Budget budget;
  private final List<Placed> placed = new ArrayList<>();
  private final Map<String, String> metadata = new HashMap<>();

  private SafetensorsReader(InputFile file, long dataStart) {
    this.file = file;
    this.dataStart = dataStart;
    this.budget = new Limits.Budget(file.path());
  }

  public static TensorFile read(InputFile file, Resources resources) {
    long length = file.bytes(0, Long.BYTES).getLong();
    Limits.check(file.path(), "the header's size in bytes", length, Limits.HEADER_BYTES);
    file.require(Long.BYTES, length);
    SafetensorsReader reader = new SafetensorsReader(file, Long.BYTES + length);
    Reader text = new InputStreamReader(file.stream(Long.BYTES, length), UTF_8.newDecoder());
    try (JsonParser parser = Json.FACTORY.createParser(text)) {
      reader.header(parser);
    } catch (IOException e) {
      throw Json.problem(file.path(), "its header", e);
    }
    return new TensorFile(
        TensorFile.Format.SAFETENSORS,
        List.of(file.path()),
        reader.tensorsWithoutHoles(),
        reader.metadata,
        resources);
  }

  private void header(JsonParser parser) throws IOException {
    parser.nextToken();
    Json.expect(parser, JsonToken.START_OBJECT, "it must be an object");
    while (Json.nextMember(parser)) {
      if (!parser.currentName().equals(SafetensorsHeader.METADATA)) {
        tensor(parser, parser.currentName());
      } else if (parser.currentToken() != JsonToken.VALUE_NULL) {
        metadata(parser);
      }
    }
    if (parser.nextToken() != null) {
      throw Problems.damaged(file.path(), "its header goes on after the closing brace");
    }
  }

  private void metadata(JsonParser parser) throws IOException {
    Json.expect(parser, JsonToken.START_OBJECT, "the metadata must be an object");
    while (Json.nextMember(parser)) {
      Json.expect(parser, JsonToken.VALUE_STRING, "metadata values must be strings");
      String key = budget.keep(parser.currentName());
      // Paid for before it is copied out of the parser.
      budget.spend(48 + 2L * parser.getTextLength());
      if (metadata.put(key, parser.getText()) != null) {
        throw Problems.damaged(file.path(), "metadata " + Problems.quote(key) + " occurs twice");
      }
    }
  }

  private void tensor(JsonParser parser, String name) throws IOException {
    Json.expect(parser, JsonToken.START_OBJECT, "a tensor must be an object");
    String typeName = null;
    List<Long> shape = null;
    List<Long> offsets = null;
    while (Json.nextMember(parser)) {
      String field = parser.currentName();
      if (field.equals("dtype") && typeName == null) {
        Json.expect(parser, JsonToken.VALUE_STRING, "a dtype must be a string");
        typeName = parser.getText();
      } else if (field.equals("shape") && shape == null) {
        shape = integers(parser);
      } else if (field.equals("data_offsets") && offsets == null) {
        offsets = integers(parser);
      } else if (List.of("dtype", "shape", "data_offsets").contains(field)) {
        throw damaged(name, "gives its " + field + " twice");
      } else {
        parser.skipChildren();
      }
    }
    if (typeName == null || shape == null || offsets == null || offsets.size() != 2) {
      throw damaged(name, "needs a dtype, a shape and two data_offsets");
    }
    DType type = DType.named(typeName).orElse(null);
    if (type == null) {
      throw Problems.of(
          file.path(),
          "tensor " + Problems.quote(name) + " has the unknown dtype " + Problems.quote(typeName),
          "Upgrade latq, or save the tensor in another type.");
    }
    budget.keepTensor(name, shape.size());
    long begin = offsets.get(0);
    Tensor tensor = new Tensor(file.path(), name, type, shape, file.from(dataStart + begin));
    if (begin < 0 || offsets.get(1) < begin || offsets.get(1) - begin != tensor.byteLength()) {
      throw damaged(name, "needs " + tensor.byteLength() + " bytes, but lies at " + offsets);
    }
    placed.add(new Placed(tensor, begin));
  }

  private List<Long> integers(JsonParser parser) throws IOException {
    Json.expect(parser, JsonToken.START_ARRAY, "shapes and offsets must be arrays");
    List<Long> values = new ArrayList<>();
    while (parser.nextToken() != JsonToken.END_ARRAY) {
      Json.expect(parser, JsonToken.VALUE_NUMBER_INT, "shapes and offsets must be integers");
      values.add(parser.getLongValue());
      Limits.check(file.path(), "the number of dimensions", values.size(), Limits.DIMENSIONS);
    }
    return values;
  }

  private List<Tensor> tensorsWithoutHoles() {
    Collections.sort(placed);
    List<Tensor> tensors = new ArrayList<>();
    long end = 0;
    for (Placed next : placed) {
      if (next.begin != end) {
        String fault = next.begin < end ? "overlaps another" : "follows a hole";
        throw damaged(next.tensor.name(), fault + ": it starts at " + next.begin + ", not " + end);
      }
      end += next.tensor.byteLength();
      tensors.add(next.tensor);
    }
    file.require(dataStart, end);
    if (dataStart + end < file.size()) {
      throw Problems.damaged(
          file.path(), (file.size() - dataStart - end) + " bytes follow its last tensor");
    }
    return tensors;
  }

  private LatqException damaged(String name, String fault) {
    return Problems.damaged(file.path(), "tensor " + Problems.quote(name) + " " + fault);
  }
}
