/** What latq knows of the names in models. */
package dev.latq.internal.format.names;
