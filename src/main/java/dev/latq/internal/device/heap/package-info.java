/** The devices that run operations in Java. */
package dev.latq.internal.device.heap;
