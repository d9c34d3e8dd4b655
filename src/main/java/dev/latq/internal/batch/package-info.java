/** Work on whole files and model folders: plan, stream, resume, restore and report. */
package dev.latq.internal.batch;
