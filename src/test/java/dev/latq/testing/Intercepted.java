package dev.latq.testing;

import dev.latq.internal.device.Device;
import dev.latq.internal.device.Operation;
import dev.latq.internal.device.Stream;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.function.Consumer;

/** A real device whose operations a test sees first, and may fail. */
public final class Intercepted {
  private Intercepted() {}

  public static Device device(Device real, Consumer<Operation> before) {
    return proxy(Device.class, real, before);
  }

  private static <T> T proxy(Class<T> type, T real, Consumer<Operation> before) {
    return type.cast(
        Proxy.newProxyInstance(
            type.getClassLoader(),
            new Class<?>[] {type},
            (proxy, method, arguments) -> {
              if (method.getName().equals("add")) {
                before.accept((Operation) arguments[0]);
              }
              try {
                Object result = method.invoke(real, arguments);
                return result instanceof Stream stream
                    ? proxy(Stream.class, stream, before)
                    : result;
              } catch (InvocationTargetException e) {
                throw e.getCause();
              }
            }));
  }
}
