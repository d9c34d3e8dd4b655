package dev.latq.model;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.DeviceException;
import dev.latq.internal.device.Memory;
import dev.latq.internal.device.Stream;
import dev.latq.internal.device.heap.JavaDevice;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.util.function.Consumer;

/** A device that computes in Java, and whose streams fail once it is broken. */
final class Breakable implements Device {
  boolean broken;

  private final String name;
  private final Device real = JavaDevice.fast();

  Breakable(String name) {
    this.name = name;
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public long maxBufferBytes() {
    return real.maxBufferBytes();
  }

  @Override
  public long memoryBytes() {
    return real.memoryBytes();
  }

  @Override
  public long usedBytes() {
    return real.usedBytes();
  }

  @Override
  public boolean hasOwnMemory() {
    return real.hasOwnMemory();
  }

  @Override
  public Memory allocate(int bytes, boolean exchanged) {
    return real.allocate(bytes, exchanged);
  }

  @Override
  public Memory constant(int bytes, Consumer<ByteBuffer> writer) {
    return real.constant(bytes, writer);
  }

  @Override
  public Stream open() {
    Stream stream = real.open();
    return (Stream)
        Proxy.newProxyInstance(
            Stream.class.getClassLoader(),
            new Class<?>[] {Stream.class},
            (proxy, method, arguments) -> {
              if (broken && method.getName().equals("read")) {
                throw new DeviceException("it fell off the bus");
              }
              return method.invoke(stream, arguments);
            });
  }

  @Override
  public void close() {
    real.close();
  }
}
