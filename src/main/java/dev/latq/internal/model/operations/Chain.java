package dev.latq.internal.model.operations;

import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import dev.latq.internal.device.Launcher.Link;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Program;
import dev.latq.internal.product.Activate;
import dev.latq.internal.product.Multiply;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * One token's consecutive products, with the steps that feed them. An x86 CPU does them in one
 * launch for as long as their layout stays the same. Kernel: chain.cl.
 *
 * @param operations the last is a product
 */
record Chain(List<Operation> operations) implements Operation {
  private static final String PRODUCT = "gemv";

  /** In the order of chain.cl. */
  private static final List<String> KINDS = List.of("feed", "activate", PRODUCT);

  static boolean takes(Operation operation) {
    return operation instanceof Feed feed
        ? takes(feed.activate())
        : operation instanceof Activate activate
            ? activate.operand().vectors() == 1
            : operation instanceof Multiply multiply && multiply.operand().vectors() == 1;
  }

  @Override
  public void specify(Heap heap) {
    operations.forEach(operation -> operation.specify(heap));
  }

  @Override
  public void runFast(Heap heap) {
    operations.forEach(operation -> operation.runFast(heap));
  }

  @Override
  public void launch(Launcher launcher) {
    if (!launcher.chains()) {
      operations.forEach(operation -> operation.launch(launcher));
      return;
    }
    List<Link> links = new ArrayList<>();
    Program layout = null;
    for (Operation operation : operations) {
      for (Link link : launcher.linksOf(operation)) {
        if (!link.kernel().equals(PRODUCT)) {
          links.add(new Link(link.program(), link.kernel(), 1, link.arguments()));
          continue;
        }
        if (layout != null && !layout.equals(link.program())) {
          launcher.launchChain(Programs.chain(layout), KINDS, links);
          links.clear();
        }
        layout = link.program();
        links.add(link);
      }
    }
    launcher.launchChain(Programs.chain(Objects.requireNonNull(layout)), KINDS, links);
  }

  /** An operand is scratch, which a later step may have used again. */
  @Override
  public List<Result> results() {
    return operations.stream()
        .map(operation -> operation instanceof Feed feed ? feed.step() : operation)
        .filter(operation -> !(operation instanceof Activate))
        .flatMap(operation -> operation.results().stream())
        .toList();
  }
}
