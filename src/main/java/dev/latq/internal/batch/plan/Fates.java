package dev.latq.internal.batch.plan;

import dev.latq.internal.batch.model.Model;
import dev.latq.internal.batch.report.Fate;
import dev.latq.internal.format.Problems;
import dev.latq.internal.format.Remark;
import dev.latq.internal.format.folder.ModelFolder;
import java.io.File;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Lists what becomes of a model's files, and of the arrays that no output holds. */
final class Fates {
  private static final Logger LOG = LoggerFactory.getLogger(Fates.class);

  /** A file's arrays are named one by one up to this number. */
  private static final int WARNINGS = 20;

  private Fates() {}

  /** Also says it in the log. */
  static List<Fate> of(Model model) {
    List<Fate> fates = new ArrayList<>();
    for (Model.Component component : model.components()) {
      for (Model.Shard shard : component.shards()) {
        if (model.isFolder()) {
          shard
              .file()
              .files()
              .forEach(file -> fates.add(new Fate(name(model, file), Fate.Kind.CODED, "")));
        }
        log(shard);
        shard.file().remarks().stream()
            .filter(remark -> remark.kind() != Remark.Kind.ASSUMED)
            .forEach(
                remark ->
                    fates.add(
                        new Fate(
                            component.qualify(remark.tensor()),
                            Fate.Kind.LEFT_OUT,
                            remark.text())));
      }
    }
    model.copied().forEach(note -> fates.add(logged(model, note, Fate.Kind.COPIED, "copying")));
    model
        .skipped()
        .forEach(note -> fates.add(logged(model, note, Fate.Kind.LEFT_OUT, "leaving out")));
    return fates;
  }

  private static void log(Model.Shard shard) {
    List<Remark> remarks =
        shard.file().remarks().stream()
            .filter(remark -> remark.kind() != Remark.Kind.DROPPED)
            .toList();
    for (Remark remark : remarks.subList(0, Math.min(WARNINGS, remarks.size()))) {
      String array = Problems.quote(remark.tensor());
      if (remark.kind() == Remark.Kind.LOST) {
        LOG.warn(
            "{}: leaving out {}: it is {}. To keep it, save it as a torch.Tensor",
            shard.path(),
            array,
            remark.text());
      } else {
        LOG.warn("{}: tensor {} {}", shard.path(), array, remark.text());
      }
    }
    if (remarks.size() > WARNINGS) {
      LOG.warn("{}: likewise {} more", shard.path(), remarks.size() - WARNINGS);
    }
  }

  private static Fate logged(Model model, ModelFolder.Note note, Fate.Kind kind, String verb) {
    if (note.warning().isEmpty()) {
      LOG.info("{} {}: {}", verb, note.path(), note.reason());
    } else {
      LOG.warn("{} {}: {}: {}", verb, note.path(), note.reason(), note.warning());
    }
    return new Fate(name(model, note.path()), kind, note.reason());
  }

  private static String name(Model model, Path file) {
    return model.path().relativize(file).toString().replace(File.separatorChar, '/');
  }
}
