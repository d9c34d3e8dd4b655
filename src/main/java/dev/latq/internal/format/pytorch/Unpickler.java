package dev.latq.internal.format.pytorch;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.format.pytorch.Node.Kind;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongConsumer;

/** The stack machine of pickle protocols 2 to 5. Comments name opcodes as pickletools does. */
final class Unpickler {
  private static final int NODE_BYTES = 80;
  private static final int MEMO_BYTES = 64;
  private static final int REFERENCE_BYTES = 12;

  private final byte[] pickle;
  private final ByteBuffer in;
  private final LongConsumer spend;
  private final Consumer<Node> calls;
  private final List<Node> stack = new ArrayList<>();
  private final Deque<Integer> marks = new ArrayDeque<>();
  private final Map<Integer, Node> memo = new HashMap<>();

  private Unpickler(byte[] pickle, LongConsumer spend, Consumer<Node> calls) {
    this.calls = calls;
    this.pickle = pickle;
    this.in = ByteBuffer.wrap(pickle).order(ByteOrder.LITTLE_ENDIAN);
    this.spend = spend;
  }

  /**
   * Reads one pickle.
   *
   * @param spend is told of memory before it is taken, and throws when that is too much
   * @param calls is shown every call
   */
  static Node load(byte[] pickle, LongConsumer spend, Consumer<Node> calls) {
    Unpickler machine = new Unpickler(pickle, spend, calls);
    try {
      for (int opcode = machine.unsignedByte(); opcode != '.'; opcode = machine.unsignedByte()) {
        machine.step(opcode);
      }
    } catch (BufferUnderflowException e) {
      throw new PickleException("it ends too early");
    }
    return machine.top();
  }

  private void step(int opcode) {
    switch (opcode) {
      case 0x80 -> skip(1); // PROTO
      case 0x95 -> skip(8); // FRAME
      case '(' -> mark(); // MARK
      case '0' -> pop(1); // POP
      case '1' -> popToMark(); // POP_MARK
      case '2' -> push(top()); // DUP

      case 'K' -> integer(unsignedByte()); // BININT1
      case 'M' -> integer(in.getChar()); // BININT2
      case 'J' -> integer(in.getInt()); // BININT
      case 0x88, 0x89 -> integer(0x89 - opcode); // NEWTRUE, NEWFALSE
      case 0x8a -> longInteger(unsignedByte()); // LONG1
      case 0x8b -> longInteger(in.getInt()); // LONG4
      case 0x8c, 'U' -> text(Kind.TEXT, string(unsignedByte())); // SHORT_BINUNICODE, -BINSTRING
      case 'X', 'T' -> text(Kind.TEXT, string(in.getInt())); // BINUNICODE, BINSTRING
      case 0x8d -> text(Kind.TEXT, string(in.getLong())); // BINUNICODE8
      case 'N' -> other(0); // NONE
      case 'G' -> { // BINFLOAT
        skip(Double.BYTES);
        text(Kind.FLOAT, "");
      }
      case 'C' -> other(unsignedByte()); // SHORT_BINBYTES
      case 'B' -> other(in.getInt()); // BINBYTES
      case 0x8e, 0x96 -> other(in.getLong()); // BINBYTES8, BYTEARRAY8

      case ')', ']', 0x8f -> compound(Kind.SEQUENCE, List.of()); // EMPTY_TUPLE, -LIST, -SET
      case 0x85, 0x86, 0x87 -> compound(Kind.SEQUENCE, pop(opcode - 0x84)); // TUPLE1 to TUPLE3
      case 't', 'l', 0x91 -> compound(Kind.SEQUENCE, popToMark()); // TUPLE, LIST, FROZENSET
      case '}' -> compound(Kind.DICTIONARY, List.of()); // EMPTY_DICT
      case 'a' -> append(pop(1)); // APPEND
      case 'e', 0x90 -> append(popToMark()); // APPENDS, ADDITEMS
      case 's' -> setItems(pop(2)); // SETITEM
      case 'u' -> setItems(popToMark()); // SETITEMS

      case 'q' -> remember(unsignedByte()); // BINPUT
      case 'r' -> remember(in.getInt()); // LONG_BINPUT
      case 0x94 -> remember(memo.size()); // MEMOIZE
      case 'h' -> recall(unsignedByte()); // BINGET
      case 'j' -> recall(in.getInt()); // LONG_BINGET

      case 'c' -> global(line(), line()); // GLOBAL
      case 0x93 -> { // STACK_GLOBAL
        List<Node> names = pop(2);
        global(names.get(0).text(), names.get(1).text());
      }
      case 'R', 0x81 -> compound(Kind.CALL, pop(2)); // REDUCE, NEWOBJ
      case 0x92 -> compound(Kind.CALL, pop(3)); // NEWOBJ_EX
      case 'b' -> build(pop(1).get(0)); // BUILD
      case 'Q' -> compound(Kind.PERSISTENT, pop(1)); // BINPERSID
      default ->
          throw new PickleException(
              "opcode " + opcode + " at byte " + (in.position() - 1) + " is not one of PyTorch's");
    }
  }

  private int unsignedByte() {
    return in.get() & 0xff;
  }

  /** Passes over bytes, and returns where they start. */
  private int skip(long length) {
    if (length < 0 || length > in.remaining()) {
      throw new BufferUnderflowException();
    }
    int start = in.position();
    in.position(start + (int) length);
    return start;
  }

  private String string(long length) {
    int start = skip(length);
    // Decoding takes twice the room of the result for a moment.
    spend.accept(48 + 4 * length);
    return new String(pickle, start, (int) length, UTF_8);
  }

  private String line() {
    int length = 0;
    while (length < in.remaining() && in.get(in.position() + length) != '\n') {
      length++;
    }
    String line = string(length);
    skip(1);
    return line;
  }

  private void global(String module, String name) {
    spend.accept(48 + 2L * (module.length() + name.length()));
    text(Kind.GLOBAL, module + "." + name);
  }

  private void longInteger(int length) {
    if (length < 0 || length > Long.BYTES) {
      other(length);
      return;
    }
    long value = 0;
    for (int i = 0; i < length; i++) {
      value |= (i == length - 1 ? (long) in.get() : (long) unsignedByte()) << (8 * i);
    }
    integer(value);
  }

  private void integer(long value) {
    create(new Node(Kind.INTEGER, "", value));
  }

  private void text(Kind kind, String text) {
    create(new Node(kind, text, 0));
  }

  private void other(long length) {
    skip(length);
    text(Kind.OTHER, "");
  }

  private void compound(Kind kind, List<Node> parts) {
    text(kind, "");
    append(parts);
    if (kind == Kind.CALL) {
      calls.accept(top());
    }
  }

  private void append(List<Node> parts) {
    top().addParts(parts);
  }

  private void setItems(List<Node> keysAndValues) {
    top().addEntries(keysAndValues);
  }

  private void build(Node state) {
    spend.accept((long) REFERENCE_BYTES * state.entries().size());
    top().addEntries(state.entries());
  }

  private void remember(int key) {
    spend.accept(MEMO_BYTES);
    memo.put(key, top());
  }

  private void recall(int key) {
    Node node = memo.get(key);
    if (node == null) {
      throw new PickleException("it recalls value " + key + ", which it never stored");
    }
    push(node);
  }

  private void create(Node node) {
    spend.accept(NODE_BYTES);
    push(node);
  }

  private void push(Node node) {
    spend.accept(REFERENCE_BYTES);
    stack.add(node);
  }

  private void mark() {
    spend.accept(2L * REFERENCE_BYTES);
    marks.push(stack.size());
  }

  private Node top() {
    requireOperands(1);
    return stack.get(stack.size() - 1);
  }

  private List<Node> pop(int count) {
    requireOperands(count);
    List<Node> end = stack.subList(stack.size() - count, stack.size());
    List<Node> popped = new ArrayList<>(end);
    end.clear();
    return popped;
  }

  private List<Node> popToMark() {
    if (marks.isEmpty()) {
      throw new PickleException("a mark is missing before byte " + in.position());
    }
    return pop(stack.size() - marks.pop());
  }

  private void requireOperands(int count) {
    if (stack.size() - (marks.isEmpty() ? 0 : marks.getFirst()) < count) {
      throw new PickleException("an operand is missing before byte " + in.position());
    }
  }
}
