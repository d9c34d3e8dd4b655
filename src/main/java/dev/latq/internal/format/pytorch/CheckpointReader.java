package dev.latq.internal.format.pytorch;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.latq.internal.format.ByteSource;
import dev.latq.internal.format.DType;
import dev.latq.internal.format.Limits;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Remark;
import dev.latq.internal.format.Resources;
import dev.latq.internal.format.StridedView;
import dev.latq.internal.format.SwappedBytes;
import dev.latq.internal.format.Tensor;
import dev.latq.internal.format.TensorFile;
import dev.latq.internal.format.names.AlreadyQuantized;
import dev.latq.internal.format.pytorch.Node.Kind;
import dev.latq.internal.format.zip.ZipArchive;
import dev.latq.internal.format.zip.ZipArchive.Member;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * Finds the tensors in a PyTorch zip checkpoint. Its pickle is only looked at: a call that would
 * rebuild a tensor tells where the values lie, and the keys that lead to it form its name.
 */
public final class CheckpointReader {
  private static final String PICKLE = "data.pkl";
  private static final String SAVE_PLAINLY =
      "Save plain tensors, for example with torch.save(model.state_dict(), FILE).";

  /** A pickled module keeps its content under these, and a state dict's names leave them out. */
  private static final Set<String> MODULE_FIELDS = Set.of("_modules", "_parameters", "_buffers");

  /** Older types are named by a storage class, newer ones by a dtype. */
  private static final Map<String, DType> TYPES =
      Map.ofEntries(
          Map.entry("torch.DoubleStorage", DType.F64),
          Map.entry("torch.FloatStorage", DType.F32),
          Map.entry("torch.HalfStorage", DType.F16),
          Map.entry("torch.BFloat16Storage", DType.BF16),
          Map.entry("torch.LongStorage", DType.I64),
          Map.entry("torch.IntStorage", DType.I32),
          Map.entry("torch.ShortStorage", DType.I16),
          Map.entry("torch.CharStorage", DType.I8),
          Map.entry("torch.ByteStorage", DType.U8),
          Map.entry("torch.BoolStorage", DType.BOOL),
          Map.entry("torch.ComplexFloatStorage", DType.C64),
          Map.entry("torch.uint16", DType.U16),
          Map.entry("torch.uint32", DType.U32),
          Map.entry("torch.uint64", DType.U64),
          Map.entry("torch.float8_e4m3fn", DType.F8_E4M3),
          Map.entry("torch.float8_e5m2", DType.F8_E5M2),
          Map.entry("torch.float8_e4m3fnuz", DType.F8_E4M3FNUZ),
          Map.entry("torch.float8_e5m2fnuz", DType.F8_E5M2FNUZ),
          Map.entry("torch.float8_e8m0fnu", DType.F8_E8M0));

  /** Calls that rebuild an array of NumPy, JAX or Python, whose values lie in the pickle itself. */
  private static final Pattern ARRAY_MAKER =
      Pattern.compile(
          "numpy\\.[\\w.]*(_reconstruct|_frombuffer|_mareconstruct)|array\\.(array|_array_reconstructor)");

  private static final String ARRAY = "a pickled array, not a tensor";

  /** So many floats in a list may be weights. */
  private static final int LONG_LIST = 4096;

  private final ZipArchive zip;
  private final String folder;
  private final boolean bigEndian;
  private final List<Tensor> tensors = new ArrayList<>();
  private final Set<String> usedStorages = new HashSet<>();
  private final Set<Node> ancestors = new HashSet<>();
  private final List<Remark> remarks = new ArrayList<>();

  /** The arrays that no chain of keys has led to yet. */
  private final Set<Node> unnamedArrays = new HashSet<>();

  private long expandedBytes;

  private CheckpointReader(ZipArchive zip, String folder) {
    this.zip = zip;
    this.folder = folder;
    bigEndian =
        zip.find(folder + "byteorder")
            .filter(order -> order.size() == 3)
            .map(order -> new String(order.head().bytes(0, 3).array(), ISO_8859_1).equals("big"))
            .orElse(false);
  }

  /** The pickle, if the archive is a checkpoint. */
  public static Optional<Member> pickleOf(ZipArchive zip) {
    return zip.members().stream()
        .filter(member -> member.name().substring(member.name().indexOf('/') + 1).equals(PICKLE))
        .findFirst();
  }

  public static TensorFile read(ZipArchive zip, Member pickle, Resources resources) {
    Limits.check(zip.path(), "the pickle's size in bytes", pickle.size(), Limits.PICKLE_BYTES);
    String folder = pickle.name().substring(0, pickle.name().length() - PICKLE.length());
    CheckpointReader reader = new CheckpointReader(zip, folder);
    try {
      byte[] bytes = pickle.whole(zip.path());
      reader.visit(Unpickler.load(bytes, zip.budget()::spend, reader::noteCall), "");

    } catch (PickleException e) {
      throw Problems.damaged(zip.path(), "its pickle is invalid: " + e.getMessage());
    }
    reader.requireEveryStorageUsed();
    reader.unnamedArrays.forEach(array -> reader.lose("(inside an object)", ARRAY));
    return new TensorFile(
            TensorFile.Format.PYTORCH, List.of(zip.path()), reader.tensors, Map.of(), resources)
        .with(reader.remarks);
  }

  private void noteCall(Node call) {
    if (ARRAY_MAKER.matcher(call.part(0).text()).matches()) {
      unnamedArrays.add(call);
    }
  }

  private void lose(String name, String what) {
    zip.budget().keep(name);
    remarks.add(new Remark(Remark.Kind.LOST, name.isEmpty() ? TensorFile.NPY_NAME : name, what));
  }

  /** How many floats nested lists hold, if each is like its first element; else 0. */
  private static double listedFloats(Node list) {
    double count = 1;
    Node node = list;
    for (int depth = 0;
        depth < Limits.DIMENSIONS && node.kind() == Kind.SEQUENCE && !node.parts().isEmpty();
        depth++) {
      count *= node.parts().size();
      node = node.part(0);
    }
    return node.kind() == Kind.FLOAT ? count : 0;
  }

  private void visit(Node node, String name) {
    // Paid per visit, since a few shared nodes can be reached along countless paths.
    zip.budget().spend(16 + name.length() / 8);
    if ((node.parts().isEmpty() && node.entries().isEmpty()) || !ancestors.add(node)) {
      return;
    }
    Limits.check(zip.path(), "the nesting of its containers", ancestors.size(), Limits.NESTING);
    if (node.kind() == Kind.CALL && ARRAY_MAKER.matcher(node.part(0).text()).matches()) {
      unnamedArrays.remove(node);
      lose(name, ARRAY);
    } else if (node.kind() == Kind.CALL) {
      visitCall(node.part(0).text(), node.part(1), name);
    } else if (listedFloats(node) >= LONG_LIST) {
      lose(name, "a list of numbers, not a tensor");
    } else if (node.kind() == Kind.SEQUENCE) {
      for (int i = 0; i < node.parts().size(); i++) {
        visit(node.part(i), child(name, Integer.toString(i)));
      }
    }
    List<Node> entries = node.entries();
    for (int i = 0; i < entries.size(); i += 2) {
      Node value = entries.get(i + 1);
      // A pickled optimizer keeps its state under the parameters themselves, which have no text.
      Node keyNode = entries.get(i);
      String key = keyNode.kind() == Kind.CALL ? Integer.toString(i / 2) : keyNode.text();
      boolean hidden = node.kind() == Kind.CALL && MODULE_FIELDS.contains(key);
      boolean leaf = value.parts().isEmpty() && value.entries().isEmpty();
      visit(value, hidden || leaf ? name : child(name, key));
    }
    ancestors.remove(node);
  }

  private String child(String name, String key) {
    long length = (long) name.length() + key.length();
    Limits.check(zip.path(), "the length of a name", length, Limits.NAME_CHARACTERS);
    return name.isEmpty() ? key : name + "." + key;
  }

  private void visitCall(String callee, Node arguments, String name) {
    switch (callee) {
      case "torch._utils._rebuild_tensor", "torch._utils._rebuild_tensor_v2" ->
          addTensor(name, arguments, arguments.part(0).part(0).part(1), 6);
      case "torch._utils._rebuild_tensor_v3" -> addTensor(name, arguments, arguments.part(6), 7);
      case "torch._utils._rebuild_parameter", "torch._utils._rebuild_parameter_with_state" ->
          visit(arguments.part(0), name);
      case "torch._tensor._rebuild_from_type_v2" -> {
        // A subclass of Tensor, or one with attributes: the plain call lies inside.
        if (!arguments.part(0).text().equals(callee)) {
          visitCall(arguments.part(0).text(), arguments.part(2), name);
        }
      }
      case "torch._utils._rebuild_qtensor" ->
          throw AlreadyQuantized.refusal(
              zip.path(), "PyTorch's quantizer", "tensor " + Problems.quote(name));
      default -> {
        if (callee.startsWith("torch._utils._rebuild_")) {
          throw unsupported(name, "is of a kind that latq cannot read, " + Problems.quote(callee));
        }
      }
    }
  }

  /** The arguments start with the storage, the offset, the sizes and the strides. */
  private void addTensor(String path, Node arguments, Node typeName, int flagsIndex) {
    String name = path.isEmpty() ? TensorFile.NPY_NAME : path;
    DType type = TYPES.get(typeName.text());
    if (type == null) {
      throw unsupported(name, "has the type " + Problems.quote(typeName.text()));
    }
    if (arguments.parts().size() > flagsIndex && !arguments.part(flagsIndex).entries().isEmpty()) {
      throw unsupported(name, "is a negated or conjugated view");
    }
    long[] sizes = integers(arguments.part(2));
    long[] strides = integers(arguments.part(3));
    zip.budget().keepTensor(name, 2 * sizes.length);
    List<Long> shape = Arrays.stream(sizes).boxed().toList();
    long length = Tensor.checkedLength(zip.path(), name, type, shape);
    expandedBytes += length;
    Limits.checkExpansion(zip.file(), expandedBytes);

    String key = folder + "data/" + arguments.part(0).part(0).part(2).text();
    Member storage =
        zip.find(key)
            .orElseThrow(
                () ->
                    Problems.damaged(
                        zip.path(), "the data of tensor " + Problems.quote(name) + " is missing"));
    usedStorages.add(storage.name());
    long offset = arguments.part(1).integer();
    if (strides.length != sizes.length
        || (length > 0 && !fits(offset, sizes, strides, storage.size() / type.bytes()))) {
      throw Problems.damaged(zip.path(), "tensor " + Problems.quote(name) + " leaves its storage");
    }
    ByteSource data = storage.content().from(offset * type.bytes());
    data = StridedView.of(data, type.bytes(), sizes, strides);
    tensors.add(
        new Tensor(zip.path(), name, type, shape, bigEndian ? SwappedBytes.of(data, type) : data));
  }

  private long[] integers(Node tuple) {
    Limits.check(zip.path(), "the number of dimensions", tuple.parts().size(), Limits.DIMENSIONS);
    return tuple.parts().stream().mapToLong(Node::integer).toArray();
  }

  private static boolean fits(long offset, long[] sizes, long[] strides, long storageElements) {
    if (offset < 0 || offset >= storageElements) {
      return false;
    }
    long room = storageElements - 1 - offset;
    for (int axis = 0; axis < sizes.length; axis++) {
      if (sizes[axis] > 1) {
        if (strides[axis] < 0 || strides[axis] > room / (sizes[axis] - 1)) {
          return false;
        }
        room -= strides[axis] * (sizes[axis] - 1);
      }
    }
    return true;
  }

  /** A tensor inside an object that we cannot see into must not go missing in silence. */
  private void requireEveryStorageUsed() {
    for (Member member : zip.members()) {
      if (member.name().startsWith(folder + "data/")
          && member.size() > 0
          && !usedStorages.contains(member.name())) {
        throw Problems.of(
            zip.path(),
            "the data in "
                + Problems.quote(member.name())
                + " belongs to an object that only Python can rebuild",
            SAVE_PLAINLY);
      }
    }
  }

  private RuntimeException unsupported(String name, String cause) {
    return Problems.of(zip.path(), "tensor " + Problems.quote(name) + " " + cause, SAVE_PLAINLY);
  }
}
