/** From a row of logits to a token, on the host, in arithmetic that every JVM rounds alike. */
package dev.latq.internal.model.sampling;
