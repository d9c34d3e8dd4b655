/** Runs language models: sequences, their passes, and what follows when a device fails. */
package dev.latq.internal.model;
