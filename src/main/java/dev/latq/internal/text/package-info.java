/** What tokenizers and chat templates share: text that knows its origin, and JSON as values. */
package dev.latq.internal.text;
