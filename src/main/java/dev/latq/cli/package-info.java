/** The {@code latq} command line. It is no API: only its commands and flags are stable. */
package dev.latq.cli;
