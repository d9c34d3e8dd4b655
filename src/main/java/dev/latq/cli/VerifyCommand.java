package dev.latq.cli;

import dev.latq.LatqException;
import dev.latq.cli.options.JsonOption;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.report.Table;
import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.heap.JavaDevice;
import dev.latq.internal.engine.DeviceChoice;
import dev.latq.internal.engine.check.Dialects;
import dev.latq.internal.engine.check.Trials;
import dev.latq.internal.verify.Case;
import dev.latq.internal.verify.ParallelVerification;
import dev.latq.internal.verify.Suite;
import dev.latq.internal.verify.Verification;
import java.util.List;
import java.util.function.ObjIntConsumer;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "verify",
    description =
        "Run every operation on a device and by the Java reference, and name the first difference.")
final class VerifyCommand implements Runnable {
  @Option(
      names = "--quick",
      description = "Run only the cases that between them launch every kernel.")
  private boolean quick;

  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    Verification result;
    int total = cases().size();
    try (ProgressDisplay progress = common.progress("verify")) {
      ObjIntConsumer<Case> listener = (next, done) -> progress.step(next.name(), done, total);
      result = common.device().equals("cpu") ? inJava(listener) : onOpenCl(listener);
    }
    if (json.wanted()) {
      json.print(common.out(), result);
    } else {
      Table table = new Table("lr", "stage", "values compared");
      result.compared().forEach((stage, count) -> table.add(stage, Text.format("%,d", count)));
      common.out().print(table.text());
      common
          .out()
          .println(
              result.casesPassed()
                  + " of "
                  + result.cases()
                  + " cases give the same bits as the Java reference.");
    }
    if (!result.passed()) {
      throw new LatqException(
          result.device()
              + " failed at "
              + result.firstDifference()
              + ". Use another --device, and please report this with the output of 'latq devices'");
    }
  }

  private List<Case> cases() {
    return Suite.cases(false).stream().filter(each -> !quick || each.core()).toList();
  }

  private Verification inJava(ObjIntConsumer<Case> listener) {
    try (Device java = JavaDevice.fast()) {
      LoggerFactory.getLogger(VerifyCommand.class).info("Verifying {}", java.name());
      return Verification.run(java, cases(), listener);
    }
  }

  private Verification onOpenCl(ObjIntConsumer<Case> listener) {
    DeviceInfo device = DeviceChoice.named(common.device()).get(0);
    try (Trials trials = new Trials(device)) {
      Dialect dialect = Dialects.inOrder(trials).get(0);
      LoggerFactory.getLogger(VerifyCommand.class)
          .info("Verifying {} with the {} kernels", device, dialect.form());
      return ParallelVerification.run(trials, dialect, quick, listener);
    } catch (DeviceException e) {
      throw new LatqException(device + " failed: " + e.getMessage() + ". Use another --device", e);
    }
  }
}
