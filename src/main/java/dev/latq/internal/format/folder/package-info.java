/** What a model's folder holds. */
package dev.latq.internal.format.folder;
