/** What commands share beside their results: the log, progress and Ctrl-C. */
package dev.latq.cli.terminal;
