/** Tries a driver before it gets real work: in a child JVM, which it may crash, and only once. */
package dev.latq.internal.engine.check;
