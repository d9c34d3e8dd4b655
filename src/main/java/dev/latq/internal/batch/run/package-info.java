/** Runs a plan, and resumes it. */
package dev.latq.internal.batch.run;
