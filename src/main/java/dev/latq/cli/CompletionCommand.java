package dev.latq.cli;

import picocli.AutoComplete;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
    name = "completion",
    description = "Print a completion script for bash and zsh: source <(latq completion)")
final class CompletionCommand implements Runnable {
  @Mixin private CommonOptions common = new CommonOptions();

  @Override
  public void run() {
    common.out().print(AutoComplete.bash("latq", Main.commandLine()));
  }
}
