package dev.latq.internal.model.cache;

import static dev.latq.internal.device.ElementType.INT;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Stream;
import dev.latq.internal.model.operations.Copy;
import dev.latq.internal.model.operations.PageLayout;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The pages of some layers on one device, for all sequences. A page has one number in all layers.
 */
public final class PagePools implements AutoCloseable {
  private final Stream stream;
  private final int pageWords;
  private final @Nullable DeviceTensor[] pools;

  public PagePools(Stream stream, PageLayout layout, int layers) {
    this.stream = stream;
    pageWords = layout.pageBytes() / Integer.BYTES;
    pools = new DeviceTensor[layers];
  }

  public DeviceTensor of(int layer) {
    return Objects.requireNonNull(pools[layer]);
  }

  /**
   * Gives each layer room for this many pages, and keeps the first {@code kept}. It goes layer by
   * layer, so that only one is there twice, and a failure loses nothing.
   */
  public void resize(int pages, int kept) {
    for (int layer = 0; layer < pools.length; layer++) {
      DeviceTensor old = pools[layer];
      if (old != null && old.rows == pages) {
        continue;
      }
      DeviceTensor pool = stream.device().tensor(INT, pages, pageWords);
      if (old != null) {
        try {
          stream.add(new Copy(old.rows(0, kept), pool.rows(0, kept)));
          stream.finish();
        } catch (RuntimeException | Error e) {
          pool.close();
          throw e;
        }
        old.close();
      }
      pools[layer] = pool;
    }
  }

  /** Frees all pages. It may be resized again. */
  @Override
  public void close() {
    Arrays.stream(pools).filter(Objects::nonNull).forEach(DeviceTensor::close);
    Arrays.fill(pools, null);
  }
}
