/** NumPy's .npy and .npz files. */
package dev.latq.internal.format.numpy;
