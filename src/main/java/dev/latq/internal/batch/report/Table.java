package dev.latq.internal.batch.report;

import dev.latq.internal.batch.Text;
import dev.latq.internal.format.Problems;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Cells under headings, for a terminal or a page. */
public final class Table {
  private final String alignment;
  private final List<List<String>> rows = new ArrayList<>();

  /** Takes an 'l' or an 'r' per column, for left and right, and the headings. */
  public Table(String alignment, String... headings) {
    this.alignment = alignment;
    add(headings);
  }

  public void add(String... cells) {
    rows.add(Arrays.stream(cells).map(Problems::printable).toList());
  }

  /** Aligned lines, each with its line end. */
  public String text() {
    int[] widths = new int[alignment.length()];
    for (List<String> row : rows) {
      Arrays.setAll(widths, column -> Math.max(widths[column], row.get(column).length()));
    }
    StringBuilder text = new StringBuilder();
    for (List<String> row : rows) {
      StringBuilder line = new StringBuilder();
      for (int column = 0; column < widths.length; column++) {
        String cell = row.get(column);
        String padding = " ".repeat(widths[column] - cell.length());
        line.append(alignment.charAt(column) == 'r' ? padding + cell : cell + padding).append("  ");
      }
      text.append(line.toString().stripTrailing()).append('\n');
    }
    return text.toString();
  }

  String html() {
    StringBuilder html = new StringBuilder("<div class=\"wide\"><table>\n");
    String tag = "th";
    for (List<String> row : rows) {
      html.append("<tr>");
      for (int column = 0; column < row.size(); column++) {
        html.append("<" + tag + (alignment.charAt(column) == 'r' ? " class=\"r\">" : ">"));
        html.append(Text.html(row.get(column))).append("</" + tag + ">");
      }
      html.append("</tr>\n");
      tag = "td";
    }
    return html.append("</table></div>\n").toString();
  }
}
