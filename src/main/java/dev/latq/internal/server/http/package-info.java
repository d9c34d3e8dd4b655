/** What the JDK's HTTP server lacks: time limits, a limit on bodies, and checks on who asks. */
package dev.latq.internal.server.http;
