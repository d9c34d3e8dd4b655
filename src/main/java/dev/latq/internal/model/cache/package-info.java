/** The cache of keys and values: its pages, and the tables that go with them. */
package dev.latq.internal.model.cache;
