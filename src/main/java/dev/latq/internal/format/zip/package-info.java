/** Zip archives, which hold PyTorch checkpoints and .npz files. */
package dev.latq.internal.format.zip;
