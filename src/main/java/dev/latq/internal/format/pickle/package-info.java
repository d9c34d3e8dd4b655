/** Turns a Python pickle into inert data. Nothing that it names is looked up, loaded or called. */
package dev.latq.internal.format.pickle;
