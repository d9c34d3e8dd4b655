/** Calibration files: latq's own and llama.cpp's. */
package dev.latq.internal.format.calibration;
