/**
 * The values that a template computes with, and what Python and Jinja do with them. They are
 * MarkedText, Long, Double, Boolean, Map and the types of this package; nothing is found by
 * reflection. Where Python's result is not reproduced, the result is an error.
 */
package dev.latq.internal.text.value;
