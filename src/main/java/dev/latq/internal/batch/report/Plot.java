package dev.latq.internal.batch.report;

import dev.latq.internal.batch.Text;

/** A scatter plot in SVG. The page's style sheet colours it. */
final class Plot {
  private static final int WIDTH = 600;
  private static final int HEIGHT = 340;
  private static final int LEFT = 56;
  private static final int RIGHT = WIDTH - 16;
  private static final int TOP = 12;
  private static final int BOTTOM = HEIGHT - 48;

  /** An axis from {@code low} on, in {@code steps} round steps. */
  record Axis(String label, double low, double step, int steps) {
    static Axis around(String label, double least, double most) {
      double rough = (most - least) / 7;
      double power = Math.pow(10, Math.floor(Math.log10(rough)));
      double step = power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : 2);
      double low = Math.floor(least / step) * step;
      return new Axis(label, low, step, (int) Math.ceil((most - low) / step));
    }

    double high() {
      return tick(steps);
    }

    double tick(int index) {
      return low + index * step;
    }

    String tickText(int index) {
      return Text.format(step >= 1 ? "%.0f" : step >= 0.1 ? "%.1f" : "%.2f", tick(index));
    }

    double place(double value, int from, int to) {
      return from + (value - low) / (high() - low) * (to - from);
    }
  }

  private final Axis x;
  private final Axis y;
  private final StringBuilder marks = new StringBuilder();

  Plot(Axis x, Axis y) {
    this.x = x;
    this.y = y;
    for (int i = 0; i <= x.steps(); i++) {
      double at = x.place(x.tick(i), LEFT, RIGHT);
      rule(at, TOP, at, BOTTOM);
      text(at, BOTTOM + 18, "middle", 0, x.tickText(i));
    }
    for (int i = 0; i <= y.steps(); i++) {
      double at = y.place(y.tick(i), BOTTOM, TOP);
      rule(LEFT, at, RIGHT, at);
      text(LEFT - 8, at + 4, "end", 0, y.tickText(i));
    }
    text((LEFT + RIGHT) / 2.0, HEIGHT - 8, "middle", 0, x.label());
    text(14, (TOP + BOTTOM) / 2.0, "middle", -90, y.label());
  }

  /** A straight line across the plot, between these values at its edges. */
  void line(double left, double right) {
    marks.append(
        Text.format(
            "<polyline points=\"%d,%.1f %d,%.1f\"/>\n",
            LEFT, y.place(left, BOTTOM, TOP), RIGHT, y.place(right, BOTTOM, TOP)));
  }

  void dot(double atX, double atY, String label) {
    marks.append(
        Text.format(
            "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"4\"><title>%s</title></circle>\n",
            x.place(atX, LEFT, RIGHT), y.place(atY, BOTTOM, TOP), Text.html(label)));
  }

  String figure(String caption) {
    return Text.format(
        """
        <figure><svg viewBox="0 0 %d %d" role="img" aria-label="%s against %s">
        %s</svg>
        <figcaption>%s</figcaption></figure>
        """,
        WIDTH, HEIGHT, y.label(), x.label(), marks, Text.html(caption));
  }

  private void rule(double x1, double y1, double x2, double y2) {
    marks.append(
        Text.format("<line x1=\"%.1f\" y1=\"%.1f\" x2=\"%.1f\" y2=\"%.1f\"/>\n", x1, y1, x2, y2));
  }

  private void text(double atX, double atY, String anchor, int degrees, String text) {
    marks.append(
        Text.format(
            "<text transform=\"translate(%.1f %.1f) rotate(%d)\" text-anchor=\"%s\">%s</text>\n",
            atX, atY, degrees, anchor, text));
  }
}
