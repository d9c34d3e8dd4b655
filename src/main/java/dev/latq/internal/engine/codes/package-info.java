/** How each code encodes, decodes and loads its rows, out of the stages. */
package dev.latq.internal.engine.codes;
