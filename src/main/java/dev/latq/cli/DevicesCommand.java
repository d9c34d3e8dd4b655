package dev.latq.cli;

import dev.latq.internal.backend.DeviceException;
import dev.latq.internal.backend.driver.KernelForm;
import dev.latq.internal.backend.driver.OpenClDevice;
import dev.latq.internal.batch.Text;
import dev.latq.internal.batch.report.Table;
import dev.latq.internal.engine.DeviceChoice;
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

  @Override
  public void run() {
    List<Listed> devices = new ArrayList<>();
    try {
      List<OpenClDevice> all = OpenClDevice.all();
      List<OpenClDevice> best =
          all.stream().anyMatch(device -> device.obstacle() == null)
              ? DeviceChoice.best(all)
              : List.of();
      for (OpenClDevice device : all) {
        String obstacle = device.obstacle();
        devices.add(
            new Listed(
                "opencl:" + device.index,
                best.contains(device),
                device.gpu() ? "GPU" : device.cpu() ? "CPU" : "other",
                device.name(),
                device.driver(),
                device.computeUnits(),
                device.memoryBytes(),
                obstacle == null ? KernelForm.chosen(device).toString() : "none: " + obstacle));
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
