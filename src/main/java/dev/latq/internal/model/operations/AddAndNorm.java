package dev.latq.internal.model.operations;

import static dev.latq.internal.model.operations.Bounded.bounded;
import static dev.latq.internal.model.operations.Bounded.times;

import dev.latq.internal.device.DeviceTensor;
import dev.latq.internal.device.Heap;
import dev.latq.internal.device.Launcher;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Adds a branch to the residual stream, and norms the stream for the next branch. Kernel:
 * residual.cl.
 *
 * @param branchNorm comes before the scale
 * @param adds false if the branch starts the stream
 */
public record AddAndNorm(
    DeviceTensor branch,
    @Nullable Norm branchNorm,
    float scale,
    boolean adds,
    DeviceTensor stream,
    Norm nextNorm,
    DeviceTensor normed)
    implements Feed.Step {
  public AddAndNorm {
    for (DeviceTensor tensor : List.of(branch, stream, normed)) {
      Rows.require(tensor, branch.rows, nextNorm.weights().columns);
    }
  }

  @Override
  public void specify(Heap heap) {
    for (int token = 0; token < branch.rows; token++) {
      float[] x = Rows.boundedRow(heap, branch, token);
      if (branchNorm != null) {
        branchNorm.apply(heap, x);
      }
      float[] before = adds ? Rows.row(heap, stream, token) : new float[x.length];
      for (int j = 0; j < x.length; j++) {
        x[j] = bounded(times(x[j], scale) + before[j]);
      }
      Rows.putRow(heap, stream, token, x);
      nextNorm.apply(heap, x);
      Rows.putRow(heap, normed, token, x);
    }
  }

  private Object[] pointers() {
    return new Object[] {
      branch, (branchNorm == null ? nextNorm : branchNorm).weights(), stream, nextNorm.weights()
    };
  }

  private float[] factors() {
    return new float[] {scale, 1f / branch.columns, Norm.epsilonOf(branchNorm), nextNorm.epsilon()};
  }

  @Override
  public void launch(Launcher launcher) {
    launcher
        .kernel(Programs.DECODER, "addAndNorm")
        .overWorkGroups(
            branch.rows,
            pointers(),
            branchNorm == null ? 0 : 1,
            adds ? 1 : 0,
            factors(),
            normed,
            branch.columns);
  }

  @Override
  public DeviceTensor output() {
    return normed;
  }

  @Override
  public Object[] feedArguments() {
    return new Object[] {
      pointers(), factors(), new int[] {0, branchNorm == null ? 0 : 1, adds ? 1 : 0, branch.rows}
    };
  }

  @Override
  public List<Result> results() {
    return List.of(
        new Result("addAndNorm", "the stream", stream),
        new Result("addAndNorm", "the normed stream", normed));
  }
}
