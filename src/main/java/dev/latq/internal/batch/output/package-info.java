/** Writing so that nothing is lost or left half written. */
package dev.latq.internal.batch.output;
