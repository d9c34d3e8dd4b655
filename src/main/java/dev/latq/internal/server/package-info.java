/** Serves a model over HTTP. */
package dev.latq.internal.server;
