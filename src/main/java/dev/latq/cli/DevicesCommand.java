package dev.latq.cli;

import dev.latq.cli.options.JsonOption;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.report.Table;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.engine.DeviceChoice;
import dev.latq.internal.engine.check.Dialects;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(name = "devices", description = "List the devices, and mark those that auto takes.")
final class DevicesCommand implements Runnable {
  @Mixin private JsonOption json = new JsonOption();
  @Mixin private CommonOptions common = new CommonOptions();

  record Listed(
      String device,
      boolean auto,
      String type,
      String name,
      String driver,
      long computeUnits,
      long memoryBytes,
      String kernels) {}

  private static String kernels(DeviceInfo device) {
    try {
      return device.obstacle() == null
          ? Dialects.best(device).form().toString()
          : "none: " + device.obstacle();
    } catch (DeviceException e) {
      return "none: " + e.getMessage();
    }
  }

  @Override
  public void run() {
    List<Listed> devices = new ArrayList<>();
    try {
      List<DeviceInfo> all = DeviceInfo.all();
      List<DeviceInfo> best =
          all.stream().anyMatch(device -> device.obstacle() == null)
              ? DeviceChoice.best(all)
              : List.of();
      for (DeviceInfo device : all) {

        devices.add(
            new Listed(
                "opencl:" + device.index,
                best.contains(device),
                device.gpu() ? "GPU" : device.cpu() ? "CPU" : "other",
                device.name(),
                device.driver(),
                device.computeUnits(),
                device.memoryBytes(),
                kernels(device)));
      }
    } catch (DeviceException e) {
      LoggerFactory.getLogger(DevicesCommand.class)
          .info("Only Java is left, because {}", e.getMessage());
    }
    Runtime java = Runtime.getRuntime();
    String version = System.getProperty("java.version", "");
    devices.add(
        new Listed(
            "cpu",
            devices.stream().noneMatch(Listed::auto),
            "CPU",
            "Java",
            version,
            java.availableProcessors(),
            java.maxMemory(),
            "reference"));
    if (json.wanted()) {
      json.print(common.out(), Map.of("devices", devices));
      return;
    }
    Table table =
        new Table(
            "lllllrrl", "device", "auto", "type", "name", "driver", "units", "memory", "kernels");
    for (Listed listed : devices) {
      table.add(
          listed.device,
          listed.auto ? "yes" : "",
          listed.type,
          listed.name,
          listed.driver,
          Long.toString(listed.computeUnits),
          Text.bytes(listed.memoryBytes),
          listed.kernels);
    }
    common.out().print(table.text());
  }
}
