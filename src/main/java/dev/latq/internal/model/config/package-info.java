/** A folder's config.json, read as transformers reads it, into one description of a decoder. */
package dev.latq.internal.model.config;
