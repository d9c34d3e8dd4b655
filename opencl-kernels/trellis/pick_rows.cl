// Rows of trellis panels by their numbers, a team per row. See pick_rows.cl.

KERNEL pickRows(global const uint *panels, int steps, int rowWords, int kept, int groups,
                global const int *numbers, global short *values) {
  OPEN_TABLE;
  int row = numbers[get_group_id(0)];
  values += get_group_id(0) * kept;
  ROLLED TEAM_FOR(task, steps / 2 * LINE) {
    uints weights[PANEL], picked = 0;
    decodeStrip(panels, panelOf(row, steps, rowWords), task / LINE, task % LINE, table, weights);
    UNROLL for (int r = 0; r < PANEL; r++) picked |= weights[r] & (uint)-(r == row % PANEL);
    for (int byte = 0; byte < 4 * LANES; byte++) {
      int position =
          positionOf(4 * (task - task % LINE + (task + byte / 4 + row) % LINE) + byte % 4, groups);
      if (position < kept)
        values[position] = (int)(LANE(picked, byte / 4) >> byte % 4 * 8 & 255) - 128;
    }
  }
}
