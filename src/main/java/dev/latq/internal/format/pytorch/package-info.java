/** PyTorch's checkpoints, whose pickles are read but never run. */
package dev.latq.internal.format.pytorch;
