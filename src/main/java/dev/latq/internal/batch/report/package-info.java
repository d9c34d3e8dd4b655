/** Sizes and errors, for a terminal, a page or a program. */
package dev.latq.internal.batch.report;
