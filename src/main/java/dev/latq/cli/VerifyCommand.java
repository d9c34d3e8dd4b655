package dev.latq.cli;

import dev.latq.LatqException;
import dev.latq.cli.terminal.ProgressDisplay;
import dev.latq.internal.backend.Backend;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.backend.driver.Settings;
import dev.latq.internal.backend.opencl.OpenClBackend;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.report.Table;
import dev.latq.internal.engine.DeviceChoice;
import dev.latq.internal.verify.Case;
import dev.latq.internal.verify.Suite;
import dev.latq.internal.verify.Verification;
import java.util.List;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
    name = "verify",
    description =
        "Run every kernel on an OpenCL device and in Java, and name the first difference.")
final class VerifyCommand implements Runnable {
  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    if (common.device().equals("cpu")) {
      throw common.wrongUsage(
          "verify compares an OpenCL device with cpu; name one, or leave --device out");
    }
    OpenClDevice device = DeviceChoice.named(common.device()).get(0);
    KernelForm form = KernelForm.chosen(device);
    LoggerFactory.getLogger(VerifyCommand.class)
        .info("Verifying {} with the {} kernels", device, form);
    List<Case> cases = Suite.cases(false);
    Verification result;
    try (Backend backend = new OpenClBackend(device, Settings.of(form));
        ProgressDisplay progress = common.progress("verify")) {
      result =
          Verification.run(
              backend, cases, (next, done) -> progress.step(next.name(), done, cases.size()));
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
                  + " cases give the same bits as Java.");
    }
    if (!result.passed()) {
      throw new LatqException(
          device
              + " failed at "
              + result.firstDifference()
              + ". Use --device cpu, and please report this with the output of 'latq devices'");
    }
  }
}
