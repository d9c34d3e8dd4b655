package dev.latq.internal.engine.check;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.DeviceMemoryException;
import dev.latq.internal.device.driver.Context;
import dev.latq.internal.device.driver.DeviceInfo;
import dev.latq.internal.device.driver.Dialect;
import dev.latq.internal.device.driver.Settings;
import dev.latq.internal.device.opencl.OpenClDevice;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.Serializable;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;

/**
 * The main class of a child JVM. It runs the trials on its input, and ends as soon as that does.
 */
final class Child {
  /** What the parent sends. */
  record Request(Dialect dialect, Trial trial) implements Serializable {}

  private static final PrintStream OUT =
      new PrintStream(new FileOutputStream(FileDescriptor.out), true, UTF_8);

  private Child() {}

  /** Takes the number of the device, and the hash of its identity. */
  public static void main(String[] arguments) {
    System.setOut(new PrintStream(OutputStream.nullOutputStream(), false, UTF_8));
    BlockingQueue<Request> requests = new LinkedBlockingQueue<>();
    new Thread(() -> listen(requests)).start();
    try {
      DeviceInfo info = DeviceInfo.all().get(Integer.parseInt(arguments[0]));
      if (info.identity().hashCode() == Integer.parseInt(arguments[1])) {
        serve(new Context(info), requests);
      }
    } catch (InterruptedException | RuntimeException | Error e) {
      send(Reply.Kind.UNABLE, e.toString());
    }
    Runtime.getRuntime().halt(0);
  }

  /** On a thread of its own, so that a child does not outlive its parent even in a hung driver. */
  private static void listen(BlockingQueue<Request> requests) {
    try (ObjectInputStream in = new ObjectInputStream(System.in)) {
      while (true) {
        requests.add((Request) in.readObject());
      }
    } catch (IOException | ClassNotFoundException | RuntimeException | LinkageError e) {
      send(Reply.Kind.UNABLE, e.toString());
      Runtime.getRuntime().halt(0);
    }
  }

  private static void serve(Context context, BlockingQueue<Request> requests)
      throws InterruptedException {
    Map<Dialect, OpenClDevice> devices = new HashMap<>();
    send(Reply.Kind.READY, "");
    while (true) {
      Request request = requests.take();
      OpenClDevice device =
          devices.computeIfAbsent(
              request.dialect,
              dialect ->
                  new OpenClDevice(
                      context,
                      Settings.of(dialect).withProgress(() -> send(Reply.Kind.PROGRESS, ""))));
      try {
        send(Reply.Kind.PASSED, request.trial.run(device));
      } catch (DeviceMemoryException e) {
        send(Reply.Kind.UNABLE, e.toString());
      } catch (DeviceException e) {
        send(Reply.Kind.FAILED, String.valueOf(e.getMessage()));
      }
    }
  }

  private static void send(Reply.Kind kind, String text) {
    OUT.print(new Reply(kind, text).line());
    OUT.flush();
  }
}
