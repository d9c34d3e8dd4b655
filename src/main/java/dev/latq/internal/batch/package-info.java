/** What all jobs on files share. */
package dev.latq.internal.batch;
