/** Fetches an input named hf:ORG/NAME into Hugging Face's cache. Nothing else makes a request. */
package dev.latq.internal.batch.hub;
