/** Plain Java: the specification of every kernel, and the fallback. Each class has its .cl twin. */
package dev.latq.internal.backend.reference;
