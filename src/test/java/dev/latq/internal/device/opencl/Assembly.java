package dev.latq.internal.device.opencl;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.device.Program;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * What one kernel's machine code shows.
 *
 * @param loops per innermost loop with dot instructions, its instructions per multiply-add. Those
 *     that run once for a whole wave, on a scalar unit, are left out
 * @param occupancy the share of a compute unit's waves that its registers and local memory allow
 */
record Assembly(List<Double> loops, int registers, double occupancy, boolean spills) {
  private static final Pattern LABEL = Pattern.compile("^(\\.L\\w+):");
  private static final Pattern BRANCH = Pattern.compile("BRA.*?(\\.L\\w+)");
  private static final Pattern IN_LOOP = Pattern.compile("in Loop: Header=(\\w+)");

  /** For gfx906, whose SIMD holds ten waves. */
  static Assembly ofAmd(Path folder, Program program, String kernel) {
    String text =
        find("(?ms)^" + kernel + ":(.*?; Occupancy: \\d+)", Gpu.AMDGCN.assembly(folder, program));
    return new Assembly(
        amdLoops(text),
        number("; NumVgprs: (\\d+)", text),
        number("; Occupancy: (\\d+)", text) / 10.0,
        text.matches(Gpu.AMDGCN.spill));
  }

  /**
   * For sm_86, whose multiprocessor holds 16 work-groups, 1536 work-items, 65536 registers and 100
   * KB.
   *
   * @param tools the folder of ptxas and nvdisasm
   */
  static Assembly ofNvidia(Path folder, Path tools, Program program, String kernel) {
    try {
      Path ptx = Files.createTempFile(folder, "program", ".ptx");
      Files.writeString(ptx, Gpu.NVPTX.assembly(folder, program));
      String binary = ptx + ".cubin";
      String log =
          run(tools + "/ptxas", "-v", "-arch=sm_86", "-e", kernel, "-o", binary, ptx.toString());
      int registers = number("Used (\\d+) registers", log);
      int local = 1024 + (log.contains("smem") ? number("(\\d+) bytes smem", log) : 0);
      int size = Gpu.workGroupSize(program);
      int workGroups =
          Math.min(16, Math.min(65536 / ((registers + 7) & -8) / size, 102_400 / local));
      return new Assembly(
          nvidiaLoops(run(tools + "/nvdisasm", binary)),
          registers,
          Math.min(1, workGroups * size / 1536.0),
          number("(\\d+) bytes stack frame", log) > 0);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The compiler's comments say which loop each block lies in. */
  static List<Double> amdLoops(String text) {
    Map<String, String> loops = new LinkedHashMap<>();
    for (String block : text.split("(?m)^(?=\\.LBB|; %bb)", -1)) {
      Matcher inLoop = IN_LOOP.matcher(block);
      if (block.contains("Loop Header")) {
        loops.merge(find("L(\\w+):", block), block, String::concat);
      } else if (inLoop.find()) {
        loops.merge(inLoop.group(1), block, String::concat);
      }
    }
    String dot = Gpu.AMDGCN.instruction;
    loops.values().removeIf(body -> !body.contains(dot));
    return loops.values().stream()
        .filter(
            body ->
                loops.keySet().stream().noneMatch(in -> body.contains("Child Loop " + in + " ")))
        .map(body -> perMultiplyAdd(body.lines().toList(), "\\s+(v|ds|global|buffer|flat)_.*", dot))
        .toList();
  }

  /** A loop runs from a label to a later branch back to it. */
  private static List<Double> nvidiaLoops(String text) {
    List<String> lines = text.lines().toList();
    Map<String, Integer> labels = new HashMap<>();
    List<Double> loops = new ArrayList<>();
    int lastEnd = -1;
    for (int end = 0; end < lines.size(); end++) {
      Matcher label = LABEL.matcher(lines.get(end));
      Matcher branch = BRANCH.matcher(lines.get(end));
      if (label.find()) {
        labels.put(label.group(1), end);
      } else if (branch.find() && labels.getOrDefault(branch.group(1), -1) > lastEnd) {
        List<String> body = lines.subList(labels.get(branch.group(1)), end + 1);
        double count = perMultiplyAdd(body, "\\s+/\\*\\w+\\*/\\s+(@\\S+ )?[A-TV-Z].*", "IDP.4A");
        if (Double.isFinite(count)) {
          loops.add(count);
          lastEnd = end;
        }
      }
    }
    return loops;
  }

  /** Not finite for a loop with no dot instruction. */
  private static double perMultiplyAdd(List<String> body, String counted, String dot) {
    return body.stream().filter(line -> line.matches(counted)).count()
        / (4.0 * body.stream().filter(line -> line.contains(dot)).count());
  }

  private static String run(String... command) throws IOException {
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    if (process.onExit().join().exitValue() != 0) {
      throw new IOException(command[0] + " failed: " + output);
    }
    return output;
  }

  private static int number(String regex, String text) {
    return Integer.parseInt(find(regex, text));
  }

  private static String find(String regex, String text) {
    return Pattern.compile(regex).matcher(text).results().findFirst().orElseThrow().group(1);
  }
}
